// The file formats for matrices and vectors, as streams of entries. Nothing here is collective, and
// no reader allocates by what a header claims.
#pragma once

#include <string>

#include "tricycle/triplets.hpp"

namespace tricycle::detail {

struct Shape {
  Index rows = 0;
  Index columns = 0;
  /// Whether each off-diagonal entry stands for its mirror image too.
  bool symmetric = false;
  /// Whether zeros are listed too, and so say nothing of the pattern.
  bool dense = false;
};

class EntrySink {
 public:
  virtual ~EntrySink() = default;
  /// Comes first. A plain list of numbers does not know its length, and gives 0 rows.
  virtual void begin(const Shape& shape) = 0;
  /// Zero-based, inside the shape, and finite.
  virtual void add(Index row, Index column, double value) = 0;
};

enum class Content { matrix, vectors };

/// Matrix Market; for vectors also plain rows of numbers.
void read_matrix_market(const std::string& path, Content content, EntrySink& sink);

bool is_petsc_binary(const std::string& path);
/// With 32- or 64-bit indices. When reading vectors, a sparse matrix before them is skipped.
void read_petsc_binary(const std::string& path, Content content, EntrySink& sink);

inline void read_entries(const std::string& path, Content content, EntrySink& sink) {
  (is_petsc_binary(path) ? read_petsc_binary : read_matrix_market)(path, content, sink);
}

}  // namespace tricycle::detail
