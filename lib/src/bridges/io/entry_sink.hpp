// The file formats for matrices and vectors, as streams of entries. Nothing here is collective, and
// no reader allocates by what a header claims.
#pragma once

#include <string>

#include "tricycle/triplets.hpp"

namespace tricycle::detail {

/// Small enough that the product of two sizes of a dense file cannot overflow unnoticed.
inline constexpr Index kLargestSize = Index{1} << 48;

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

enum class Format { petsc_binary, matrix_market, rutherford_boeing, plain };

/// By what the file holds, whatever its name.
Format format_of(const std::string& path);
/// Reads a file in any of the formats.
void read_entries(const std::string& path, Content content, EntrySink& sink);

bool is_petsc_binary(const std::string& path);
/// With 32- or 64-bit indices. When reading vectors, a sparse matrix before them is skipped.
void read_petsc_binary(const std::string& path, Content content, EntrySink& sink);

/// Throws InputError if the file is empty.
bool is_matrix_market(const std::string& path);
void read_matrix_market(const std::string& path, EntrySink& sink);

bool is_rutherford_boeing(const std::string& path);
/// The vectors of a file with a square matrix are the right-hand sides that follow it.
void read_rutherford_boeing(const std::string& path, Content content, EntrySink& sink);

/// A row, a column and a value on each line, counted from 1 unless an index is 0.
void read_triplets(const std::string& path, EntrySink& sink);
/// Plain rows of numbers.
void read_table(const std::string& path, EntrySink& sink);

}  // namespace tricycle::detail
