#include "solver/solver_options.hpp"

#include "core/option_table.hpp"
#include "core/thread_pool.hpp"

namespace tricycle {
namespace detail {
namespace {

bool is_tolerance(double value) {
  return value >= 0 && value < 1;
}

OptionTable table_of(SolverOptions& options) {
  OptionTable table;
  table.add<Method>("method", options.method,
                    {{"auto", Method::automatic},
                     {"partitioned", Method::partitioned},
                     {"tcr", Method::tcr},
                     {"ycr", Method::ycr},
                     {"mumps", Method::mumps}},
                    "how the chain of stages is reduced");
  table.add<SingularBlocks>(
      "singular_blocks", options.singular_blocks,
      {{"auto", SingularBlocks::automatic},
       {"delay", SingularBlocks::delay},
       {"slack", SingularBlocks::slack}},
      "delay the pivots of a singular block (exact inertia), or shift its constraints");
  table.add<Kernel>("kernel", options.kernel,
                    {{"auto", Kernel::automatic},
                     {"lanes", Kernel::lanes},
                     {"pivoting", Kernel::pivoting},
                     {"mumps", Kernel::mumps}},
                    "how the interior of a stage is eliminated");
  table.add<Form>(
      "form", options.form,
      {{"auto", Form::automatic}, {"symmetric", Form::symmetric}, {"general", Form::general}},
      "LDL^T with inertia, or LU without");
  table.add("pivot_threshold", options.pivot_threshold, "in (0, 0.5]", is_up_to_half,
            "a pivot is delayed if a multiplier would exceed the inverse of this");
  table.add("null_tolerance", options.null_tolerance, "in [0, 1)", is_tolerance,
            "an equilibrated row this small is a null pivot");
  table.add("tolerance", options.tolerance, "in [0, 1)", is_tolerance,
            "the backward error that counts as solved; 0 means 1e-14, or 1e-12 with slack");
  table.add("slack_penalty", options.slack_penalty, "0 or more", is_not_negative,
            "the penalty rho of a slack, which shifts by -1/(2 rho); 0 means automatic");
  table.add("refine", options.refine,
            "refine the solution; with 'no' and slack, it is that of the shifted system");
  table.add("verify", options.verify,
            "check doubtful pivots, and all of MUMPS's, by an extra solve; else the inertia is not "
            "exact");
  table.add("threads", options.threads, 1, ThreadPool::kMostThreads,
            "threads on each rank; mpirun must leave a rank that many cores");
  table.add("mumps_ordering", options.mumps.ordering, 0, 7, "ICNTL(7) of MUMPS");
  table.add("mumps_scaling", options.mumps.scaling, -2, 77, "ICNTL(8) of MUMPS");
  table.add("mumps_matching", options.mumps.matching, 0, 7, "ICNTL(6) of MUMPS");
  table.add("mumps_threshold", options.mumps.threshold, "in (0, 0.5]", is_up_to_half,
            "CNTL(1) of MUMPS");
  return table;
}

}  // namespace

SolverOptions resolve(const Communicator& comm, SolverOptions options, bool symmetric) {
  table_of(options).require_valid_and_same(comm);
  if (options.mumps.ordering == 1 || options.mumps.scaling == -1) {
    throw InputError("mumps_ordering=1 and mumps_scaling=-1 need arrays that cannot be given");
  }
  if (options.form == Form::automatic) options.form = symmetric ? Form::symmetric : Form::general;
  if (options.form == Form::symmetric && !symmetric) {
    throw InputError("the matrix is not symmetric, so it has no symmetric form and no inertia");
  }
  if (options.singular_blocks == SingularBlocks::automatic) {
    options.singular_blocks =
        options.method == Method::ycr ? SingularBlocks::slack : SingularBlocks::delay;
  }
  const bool slack = options.singular_blocks == SingularBlocks::slack;
  if (options.method == Method::ycr && !slack) {
    throw InputError(
        "ycr cannot delay pivots, since every block survives every level; use slack for singular "
        "blocks, or the method tcr or partitioned");
  }
  if (options.method == Method::mumps && slack) {
    throw InputError("the method mumps has no blocks to shift; use delay for singular blocks");
  }
  if (options.slack_penalty > 0 && !slack) {
    throw InputError("a slack penalty has no effect unless singular blocks are treated by slack");
  }
  if (!symmetric && (options.kernel == Kernel::lanes || options.kernel == Kernel::mumps)) {
    throw InputError("the matrix is not symmetric, so only the pivoting kernel can condense it");
  }
  if (options.tolerance == 0) options.tolerance = slack ? 1e-12 : 1e-14;
  return options;
}

std::uint64_t hash_of(const SolverOptions& options) {
  static SolverOptions bound;
  static const OptionTable table = table_of(bound);
  return table.hash(&bound, &options);
}

int fewest_cores(const Communicator& comm, int threads) {
  return threads <= 1 ? threads : comm.min(std::min(usable_cores(), threads));
}

std::string shortage_of_cores(int cores, int threads) {
  return concat(threads, " threads were asked for, but a rank may use only ", cores,
                cores == 1 ? " core" : " cores",
                "; under mpirun, add --bind-to none or --map-by slot:PE=", threads);
}

}  // namespace detail

void SolverOptions::set(std::string_view name, std::string_view value) {
  detail::table_of(*this).set(name, value);
}

std::vector<OptionDescription> SolverOptions::describe() const {
  SolverOptions copy = *this;
  return detail::table_of(copy).describe();
}

std::string_view to_string(Method method) {
  switch (method) {
    case Method::partitioned:
      return "partitioned";
    case Method::tcr:
      return "tcr";
    case Method::ycr:
      return "ycr";
    case Method::mumps:
      return "mumps";
    case Method::automatic:
      break;
  }
  return "auto";
}

}  // namespace tricycle
