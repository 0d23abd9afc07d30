#pragma once

#include <optional>
#include <string>

#include "tricycle/matrix.hpp"
#include "tricycle/report.hpp"

namespace tricycle::app {

/// What one run of tricycle-kkt found.
struct KktRun {
  Index order = 0;
  Index entries = 0;
  int stages = 0;
  int ranks = 0;
  bool symmetric = true;
  /// Whether the file was symmetric only to rounding, and the mean with its transpose was taken.
  bool symmetrized = false;
  /// Where the stages came from: labels, names, graph or none; and that in words.
  std::string source = "labels";
  std::string origin = "as given";
  ChainShape shape;
  Report report;
  SolveResult result;
  /// Absent if the factors are not those of the matrix itself, or are not accurate enough.
  std::optional<Determinant> determinant;
  /// Absent unless it was asked for.
  std::optional<Condition> condition;
  std::string why_no_determinant, why_no_condition;
  /// The largest |b - Ax| of the caller's system, in the infinity norm.
  double residual = 0;
  int repeats = 0;
  struct Seconds {
    double read = 0, detect = 0, analyse = 0, first_factor = 0, factor = 0, solve = 0;
  } seconds;
  Index peak_bytes = 0;  ///< Summed over the ranks.
};

std::string summary_of(const KktRun& run, bool describe, bool explain);
std::string json_of(const KktRun& run);

}  // namespace tricycle::app
