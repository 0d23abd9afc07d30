#include "io/entry_sink.hpp"

namespace tricycle::detail {

Format format_of(const std::string& path) {
  if (is_petsc_binary(path)) return Format::petsc_binary;
  if (is_matrix_market(path)) return Format::matrix_market;
  return is_rutherford_boeing(path) ? Format::rutherford_boeing : Format::plain;
}

void read_entries(const std::string& path, Content content, EntrySink& sink) {
  switch (format_of(path)) {
    case Format::petsc_binary:
      return read_petsc_binary(path, content, sink);
    case Format::matrix_market:
      return read_matrix_market(path, sink);
    case Format::rutherford_boeing:
      return read_rutherford_boeing(path, content, sink);
    case Format::plain:
      return content == Content::matrix ? read_triplets(path, sink) : read_table(path, sink);
  }
}

}  // namespace tricycle::detail
