#pragma once

#include <petscmat.h>

#include <memory>
#include <span>
#include <vector>

#include "tricycle/blocks.hpp"
#include "tricycle/structure.hpp"
#include "tricycle/triplets.hpp"

namespace tricycle {

namespace detail {
class StagedMatrix;
struct MatrixAccess;
}  // namespace detail

/// The sizes of a matrix's parts.
struct ChainShape {
  std::vector<int> stage_sizes;
  /// For each pair of neighbouring stages, the rows that the reduction eliminates between them.
  std::vector<int> cut_sizes;
  int border = 0;
};

/// A distributed block-tridiagonal matrix, possibly with a border. The pattern is fixed at
/// construction; the values can change.
///
/// Vectors keep the caller's row order and distribution. Inside, each rank holds a run of whole
/// stages: the caller's own if its rows already lie that way, otherwise a share by cost.
///
/// `stages` has one label for each of this rank's rows: kBorder, or a number from 0 up. Only the
/// order of the labels matters, so they may start anywhere and have gaps. An entry may join a stage
/// to itself, to the stage before or after, or to the border.
class BlockTridiagonalMatrix {
 public:
  /// Collective. Rows are numbered stage by stage.
  BlockTridiagonalMatrix(MPI_Comm comm, const Blocks& blocks);
  /// Collective.
  BlockTridiagonalMatrix(MPI_Comm comm, const Triplets& triplets, std::span<const int> stages);
  /// Collective. Takes an assembled AIJ, BAIJ or SBAIJ matrix. With Symmetry::symmetric only its
  /// upper triangle is read, as in PETSc's own Cholesky factorizations.
  BlockTridiagonalMatrix(Mat matrix, std::span<const int> stages,
                         Symmetry symmetry = Symmetry::symmetric);
  /// Collective. With the stages that find_structure found.
  BlockTridiagonalMatrix(MPI_Comm comm, const Triplets& triplets, const Structure& structure);
  BlockTridiagonalMatrix(Mat matrix, const Structure& structure,
                         Symmetry symmetry = Symmetry::symmetric);
  ~BlockTridiagonalMatrix();
  BlockTridiagonalMatrix(BlockTridiagonalMatrix&&) noexcept;
  BlockTridiagonalMatrix& operator=(BlockTridiagonalMatrix&&) noexcept;

  /// Collective. New values for this rank's blocks or triplets, in their original order.
  void set_values(std::span<const double> values);
  /// Collective. New values from a matrix with the pattern of the one this was made from.
  void set_values(Mat matrix);

  /// Collective. Marks which of this rank's rows are constraints (nonzero), for slack
  /// regularization. Without it, the rows with a zero diagonal are taken to be.
  void mark_constraints(std::span<const int> is_constraint);

  /// Collective. y = A x.
  void multiply(Vec x, Vec y) const;
  void multiply(std::span<const double> x, std::span<double> y) const;
  /// Collective. A vector in the caller's distribution; the caller destroys it.
  [[nodiscard]] Vec create_vector() const;

  [[nodiscard]] Index order() const;
  [[nodiscard]] Index local_rows() const;
  [[nodiscard]] int stages() const;
  /// Collective.
  [[nodiscard]] ChainShape shape() const;

 private:
  friend class Solver;
  friend struct detail::MatrixAccess;
  struct Extras;
  explicit BlockTridiagonalMatrix(std::shared_ptr<detail::StagedMatrix> staged);
  void read(Mat matrix, std::span<const int> stages, std::span<const int> places,
            Symmetry symmetry);

  std::shared_ptr<detail::StagedMatrix> staged_;
  std::unique_ptr<Extras> extras_;
};

}  // namespace tricycle
