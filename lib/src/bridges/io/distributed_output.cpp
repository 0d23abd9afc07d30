#include "io/distributed_output.hpp"

#include <optional>

#include "core/text.hpp"
#include "io/output_file.hpp"

namespace tricycle::detail {
namespace {

template <class T, class Format>
void write_columns(const Communicator& comm, const std::string& path, const std::string& header,
                   std::span<const T> values, int columns, Format format) {
  const int rows = static_cast<int>(values.size() / columns);
  const std::vector<int> counts = comm.all_gather(rows);
  std::optional<OutputFile> file;
  std::vector<T> part;
  comm.together([&] {
    if (comm.rank() != 0) return;
    part.resize(std::ranges::max(counts));
    file.emplace(path).write(header);
  });
  for (int column = 0; column < columns; ++column) {
    const T* own = values.data() + std::ptrdiff_t{column} * rows;
    if (comm.rank() != 0) {
      // A synchronous send keeps rank 0 from having to buffer everyone's part at once.
      comm.transport().hand_over(Buffer::of(own, rows), 0, kSetupTag);
      continue;
    }
    std::copy_n(own, rows, part.begin());
    for (int rank = 0; rank < comm.size(); ++rank) {
      if (rank > 0) {
        comm.transport().receive(Buffer::of(part.data(), counts[rank]), rank, kSetupTag);
      }
      for (int i = 0; i < counts[rank]; ++i) file->write(format(part[i]) + '\n');
    }
  }
  comm.together([&] {
    if (file) file->commit();
  });
}

}  // namespace

void write_vectors(const Communicator& comm, const std::string& path, const Vectors& vectors) {
  const Index order = comm.sum<Index>(std::ssize(vectors.values) / vectors.columns);
  write_columns<double>(
      comm, path,
      concat("%%MatrixMarket matrix array real general\n", order, " ", vectors.columns, "\n"),
      vectors.values, vectors.columns, exact_text);
}

void write_stages(const Communicator& comm, const std::string& path, std::span<const int> stages) {
  write_columns<int>(comm, path, "", stages, 1, [](int stage) { return std::to_string(stage); });
}

}  // namespace tricycle::detail
