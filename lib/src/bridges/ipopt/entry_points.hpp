// The C routines through which IPOPT 3.14 loads HSL's MA97 at run time, and the leading members of
// the two records that they share with it. Only the names and the layout are MA97's.
#pragma once

namespace tricycle::ipopt {

/// What IPOPT asks for. Its record is longer, but nothing after these members is read or written.
struct Control {
  int first_index;  ///< 1 if rows and columns are counted from 1, else 0.
  int accepts_singular;
  int unused_amalgamation;
  double unused_memory_factor;
  int ordering;
  int print_level;
  int scaling;
  double unused_smallest_pivot;
  double pivot_threshold;
};

enum Flag : int {
  kSuccess = 0,
  kSingularAccepted = 7,
  kWrongSequence = -1,
  kBadMatrix = -3,
  kSingular = -7,
  kNotImplemented = -13,
  kOutOfMemory = -16,
  kFailure = -99
};

/// What IPOPT is told. Its record is longer here too.
struct Info {
  int flag = kSuccess;
  int unused_flags[3] = {};
  int rank = 0;
  int unused_counts[4] = {};
  int delayed_pivots = 0;
  long unused_factor_entries = 0;
  long flops = 0;
  int negative_eigenvalues = 0;
  int unused_pivot_counts[2] = {};
  int ordering = 0;
};

/// The matrix is the lower triangle by columns. `analysis` and `factors` are opaque handles, which
/// start as null. No routine throws; each reports through Info::flag.
extern "C" {
void ma97_default_control_d(Control* control);
void ma97_analyse_d(int check, int order, const int* starts, const int* rows, double* values,
                    void** analysis, const Control* control, Info* info, int* permutation);
void ma97_factor_d(int matrix_type, const int* starts, const int* rows, const double* values,
                   void** analysis, void** factors, const Control* control, Info* info,
                   double* scales);
/// Replaces `columns` right-hand sides, which lie `stride` apart, by the solutions.
void ma97_solve_d(int job, int columns, double* x, int stride, void** analysis, void** factors,
                  const Control* control, Info* info);
void ma97_factor_solve_d(int matrix_type, const int* starts, const int* rows, const double* values,
                         int columns, double* x, int stride, void** analysis, void** factors,
                         const Control* control, Info* info, double* scales);
void ma97_free_akeep_d(void** analysis);
void ma97_finalise_d(void** analysis, void** factors);
}

}  // namespace tricycle::ipopt
