// Reading the files of a linear system. Rank 0 of the communicator `readers` reads a file once and
// passes it on in pieces (io/relay.hpp), and each rank keeps only its share. The functions that
// take one are collective over it, and must be called inside Communicator::cautiously.
#pragma once

#include <string>
#include <vector>

#include "core/communicator.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// The rows that one rank keeps: an even share.
struct RowShare {
  Index order = 0;
  Index first = 0;
  Index last = 0;

  static RowShare of(Index order, int rank, int ranks);
  [[nodiscard]] bool holds(Index row) const { return row >= first && row < last; }
  [[nodiscard]] Index size() const { return last - first; }
};

struct MatrixShare {
  RowShare rows;
  /// An entry and its mirror image are on the same rank. The symmetry is as the file declares it.
  Triplets triplets;
};

MatrixShare read_matrix(const std::string& path, int rank, int ranks,
                        const Communicator& readers = Communicator());

/// Turns general triplets that equal their transpose into symmetric ones.
void drop_upper_triangle(Triplets& triplets);

/// This rank's rows of one or more vectors, one vector after another.
struct Vectors {
  int columns = 1;
  std::vector<double> values;
};

Vectors read_vectors(const std::string& path, const RowShare& rows,
                     const Communicator& readers = Communicator());

/// One label for each row of the matrix.
std::vector<int> read_stages(const std::string& path, const RowShare& rows,
                             const Communicator& readers = Communicator());

/// One name for each row: from a file, or from AMPL's STUB.col (variables) and then STUB.row.
std::vector<std::string> read_names(const std::string& path_or_stub, const RowShare& rows,
                                    const Communicator& readers = Communicator());

}  // namespace tricycle::detail
