#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace tricycle {

/// How the chain of condensed stages is reduced.
enum class Method {
  automatic,    ///< Chosen from a cost estimate; Report::reason says why.
  partitioned,  ///< A sweep within each rank, cyclic reduction across ranks.
  tcr,          ///< Traditional cyclic reduction over the whole chain.
  ycr,          ///< Yalamov's cyclic reduction over the whole chain.
  mumps         ///< The whole matrix through MUMPS.
};

/// What happens to a singular block of the chain.
enum class SingularBlocks {
  automatic,  ///< `slack` for ycr, otherwise `delay`.
  delay,      ///< Its pivots move on to the next block. The inertia is exact.
  slack       ///< Its constraint rows are shifted. The inertia is not exact.
};

/// How the interior of a stage is eliminated.
enum class Kernel {
  automatic,  ///< Chosen for each front.
  lanes,      ///< Every small front goes in SIMD lanes first, even if it is alone.
  pivoting,   ///< Every front is factored by itself, with a search for pivots.
  mumps       ///< MUMPS with a Schur complement, shared with the ranks that own no stage.
};

/// Whether the reduction keeps symmetry (LDL^T, with inertia) or not (LU, without).
enum class Form { automatic, symmetric, general };

/// Settings of Method::mumps and of the fallback, under the names of the MUMPS users' guide.
struct MumpsOptions {
  int ordering = 0;         ///< ICNTL(7)
  int scaling = 0;          ///< ICNTL(8), applied on top of our own equilibration
  int matching = 0;         ///< ICNTL(6)
  double threshold = 1e-3;  ///< CNTL(1)
};

/// One piece of a factorization by cyclic reduction, on one rank.
struct TraceEvent {
  enum class Kind {
    condense,   ///< The interiors of all stages (block -1), or listing what one left.
    eliminate,  ///< One block of the chain.
    send,       ///< One message; it takes no time.
    receive,    ///< Waiting for one message.
    assist      ///< Helping another rank with a block.
  };
  Kind kind;
  int block;
  double start, end;  ///< From MPI_Wtime.
  std::size_t bytes;  ///< Of a message that is sent.
};

/// An option as it is set by name.
struct OptionDescription {
  std::string name;
  std::string rule;  ///< The values that it can take.
  std::string value;
  std::string help;
};

/// Must be the same on all ranks.
struct SolverOptions {
  Method method = Method::automatic;
  SingularBlocks singular_blocks = SingularBlocks::automatic;
  Kernel kernel = Kernel::automatic;
  Form form = Form::automatic;
  /// A pivot is delayed if it would give a multiplier above 1 / pivot_threshold. In (0, 0.5].
  double pivot_threshold = 1e-8;
  /// A row of the equilibrated matrix whose entries all fall to this size is a null pivot.
  double null_tolerance = 1e-14;
  /// The backward error that counts as solved. 0 means 1e-14, or 1e-12 with slack.
  double tolerance = 0;
  /// The penalty rho of slack regularization: the shift is -1 / (2 rho). 0 means automatic.
  double slack_penalty = 0;
  /// If false, solve returns the first solution, with slack that of the shifted system.
  bool refine = true;
  /// If false, doubtful pivots are not checked by an extra solve, and leave the inertia not exact.
  /// All of MUMPS's pivots are doubtful, since it does not tell how small the 2x2 ones are.
  bool verify = true;
  MumpsOptions mumps{};
  /// If set, it is called on each rank for each piece of a factorization. It must not throw.
  std::function<void(const TraceEvent&)> trace{};
  /// If set, it is called on each rank a few times a second during long work. Once it returns true
  /// on any rank, all of them throw Interrupted. MUMPS cannot be stopped in this way.
  std::function<bool()> stop{};
  /// Threads on each rank, from 1 to 256. The same input and number give the same bits. No more run
  /// than the rank has cores, and mpirun binds a rank to one unless it is told otherwise. `trace`
  /// and `stop` are called only by the caller's thread.
  int threads = 1;

  /// Sets an option from text, such as set("method", "tcr"). Throws InputError.
  void set(std::string_view name, std::string_view value);
  /// The options that `set` knows, with their present values.
  [[nodiscard]] std::vector<OptionDescription> describe() const;
};

std::string_view to_string(Method method);

}  // namespace tricycle
