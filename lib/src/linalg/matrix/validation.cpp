#include "matrix/validation.hpp"

#include <cmath>

#include "core/text.hpp"

namespace tricycle::detail {

std::vector<Index> validate(const Communicator& comm, const Triplets& triplets) {
  std::vector<Index> starts = offsets<Index>(comm.all_gather(triplets.local_rows));
  const bool symmetric = triplets.symmetry == Symmetry::symmetric;
  if (comm.any(symmetric) != comm.all(symmetric)) {
    throw InputError("the ranks disagree on whether the matrix is symmetric");
  }
  comm.together([&] {
    if (local_size(triplets.local_rows) < 0) {
      throw InputError(concat("the number of local rows is ", triplets.local_rows));
    }
    const Index order = starts.back();
    if (order == 0) throw InputError("the matrix has no rows");
    const int entries = local_size(std::ssize(triplets.values));
    require_length("the list of rows", triplets.rows.size(), entries);
    require_length("the list of columns", triplets.columns.size(), entries);
    for (int e = 0; e < entries; ++e) {
      const auto [low, high] = std::minmax(triplets.rows[e], triplets.columns[e]);
      const bool inside = low >= 0 && high < order;
      if (inside && std::isfinite(triplets.values[e])) continue;
      throw InputError(concat("entry (", triplets.rows[e], ", ", triplets.columns[e],
                              "), counted from 0, ",
                              inside ? concat("is ", triplets.values[e])
                                     : concat("is outside a matrix of order ", order)));
    }
  });
  return starts;
}

void require_length(const char* what, std::size_t length, Index expected) {
  if (static_cast<Index>(length) != expected) {
    throw InputError(concat(what, " has length ", length, " on a rank that needs ", expected));
  }
}

}  // namespace tricycle::detail
