#include "ampl/asl_file.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>

#if __has_include(<stdio_ext.h>)
#include <stdio_ext.h>
#endif

#include "ampl/nl_model.hpp"
#include "core/text.hpp"

// ASL's headers define printf, exit, real, and a macro for each field, so they come last.
#define NO_STDIO1
#include <asl.h>
#undef filename

namespace tricycle::detail {
namespace {

/// Collects what ASL would print to the standard error.
class Complaints {
 public:
  Complaints() : stream_(open_memstream(&text_, &size_)), saved_(Stderr) {
    if (stream_ != nullptr) Stderr = stream_;
  }
  ~Complaints() {
    Stderr = saved_;
    if (stream_ != nullptr) (void)std::fclose(stream_);
    std::free(text_);
  }
  Complaints(const Complaints&) = delete;
  Complaints& operator=(const Complaints&) = delete;

  std::string text() {
    if (stream_ == nullptr || std::fflush(stream_) != 0) return {};
    std::string line(text_, std::min<std::size_t>(size_, 300));
    std::ranges::replace_if(
        line, [](unsigned char c) { return c < ' ' || c > '~'; }, ' ');
    return line.substr(0, line.find_last_not_of(' ') + 1);
  }

 private:
  char* text_ = nullptr;
  std::size_t size_ = 0;
  FILE* stream_;
  FILE* saved_;
};

void copy_suffixes(ASL* asl, NlModel& model) {
  const std::array sizes{n_var, n_con, n_obj};
  for (std::size_t kind = 0; kind < sizes.size(); ++kind) {
    for (const SufDesc* found = asl->i.suffixes[kind]; found != nullptr; found = found->next) {
      std::vector<double>& values = model.suffixes[{found->sufname, NlModel::On(kind)}];
      if (found->u.r != nullptr) {
        values.assign(found->u.r, found->u.r + sizes[kind]);
      } else if (found->u.i != nullptr) {
        values.assign(found->u.i, found->u.i + sizes[kind]);
      }
    }
  }
}

void copy_linear_parts(ASL* asl, NlModel& model) {
  NlFunctions& functions = model.functions;
  functions.columns.reserve(nzc + nzo);
  functions.coefficients.reserve(nzc + nzo);
  functions.starts.push_back(0);
  const auto add_row = [&](const auto* entry, double sign) {
    for (; entry != nullptr; entry = entry->next) {
      if (entry->varno < 0 || entry->varno >= n_var) {
        throw InputError(concat(asl->i.filename_,
                                ": the file is damaged: a function uses variable ", entry->varno,
                                " of ", n_var));
      }
      functions.columns.push_back(entry->varno);
      functions.coefficients.push_back(sign * entry->coef);
    }
    functions.starts.push_back(count(functions.columns));
  };
  for (int row = 0; row < n_con; ++row) add_row(Cgrad[row], 1);
  add_row(n_obj > 0 ? Ograd[0] : nullptr, model.sense);
}

}  // namespace

AslFile::AslFile(const std::string& path, int kind,
                 const std::function<int(ASL*, FILE*, int)>& reader)
    : asl_(ASL_alloc(kind), [](ASL* asl) { ASL_free(&asl); }) {
  ASL* asl = get();
  Complaints complaints;
  return_nofile = 1;
  FILE* file = jac0dim(path.c_str(), static_cast<ftnlen>(path.size()));
  if (file == nullptr) throw InputError(concat(path, ": cannot open"));
#if __has_include(<stdio_ext.h>)
  // ASL reads by getc, which takes a lock for each letter once MPI has started a thread.
  __fsetlocking(file, FSETLOCKING_BYCALLER);
#endif
  want_xpi0 = 3;
  const int error =
      reader(asl, file, ASL_return_read_err | ASL_keep_all_suffixes | ASL_no_linear_cc_rhs_adjust);
  if (error == ASL_readerr_unavail) {
    throw InputError(concat(path, ": an imported function is missing (", complaints.text(),
                            "); name its library in AMPLFUNC"));
  }
  if (error != 0)
    throw InputError(concat(
        path, ": the file is damaged or uses what ASL cannot differentiate: ", complaints.text()));
}

NlModel AslFile::describe() const {
  ASL* asl = get();
  NlModel model;
  model.variables = n_var;
  model.constraints = n_con;
  model.nonlinear_constraints = nlc;
  model.sense = n_obj > 0 && objtype[0] != 0 ? -1 : 1;
  for (std::ptrdiff_t v = 0; v < n_var; ++v) {
    model.lower.push_back(LUv[2 * v]);
    model.upper.push_back(LUv[2 * v + 1]);
    model.start.push_back(X0 == nullptr ? 0 : X0[v]);
  }
  for (std::ptrdiff_t row = 0; row < n_con; ++row) {
    model.constraint_lower.push_back(LUrhs[2 * row]);
    model.constraint_upper.push_back(LUrhs[2 * row + 1]);
    model.start_duals.push_back(pi0 == nullptr ? 0 : pi0[row]);
    model.complements.push_back(n_cc > 0 ? cvar[row] - 1 : -1);
  }
  model.header_options.assign(ampl_options + 1, ampl_options + 1 + ampl_options[0]);
  model.header_tolerance = ampl_vbtol;
  copy_suffixes(asl, model);
  copy_linear_parts(asl, model);
  return model;
}

}  // namespace tricycle::detail
