#include "ampl/asl_model.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <csetjmp>
#include <cstdio>
#include <cstdlib>

#include "ampl/nl_check.hpp"
#include "core/text.hpp"

// ASL's headers define printf, exit, real, and a macro for each field, so they come last.
#define NO_STDIO1
#include <asl_pfgh.h>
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

/// ASL reports an error in a Hessian only by longjmp, so nothing here may need a destructor.
bool try_hessian(ASL* asl, double* values, double* weights, double* multipliers) {
  Jmp_buf on_error;
  asl->i.err_jmp_ = &on_error;
  const bool failed = setjmp(on_error.jb) != 0;  // NOLINT(cert-err52-cpp)
  if (!failed) sphes(values, -1, weights, multipliers);
  asl->i.err_jmp_ = nullptr;
  return !failed;
}

}  // namespace

AslModel::AslModel(const std::string& path) : asl_(ASL_alloc(ASL_read_pfgh)) {
  try {
    read(path);
    copy_description();
  } catch (...) {
    ASL_free(&asl_);
    throw;
  }
}

AslModel::~AslModel() {
  ASL_free(&asl_);
}

void AslModel::read(const std::string& path) {
  check_nl_file(path);
  ASL* asl = asl_;
  Complaints complaints;
  return_nofile = 1;
  FILE* file = jac0dim(path.c_str(), static_cast<ftnlen>(path.size()));
  if (file == nullptr) throw InputError(concat(path, ": cannot open"));
  want_xpi0 = 3;
  const int error = pfgh_read(file, ASL_return_read_err | ASL_findgroups | ASL_keep_all_suffixes |
                                        ASL_no_linear_cc_rhs_adjust);
  if (error == ASL_readerr_unavail) {
    throw InputError(concat(path, ": an imported function is missing (", complaints.text(),
                            "); name its library in AMPLFUNC"));
  }
  if (error != 0)
    throw InputError(concat(
        path, ": the file is damaged or uses what ASL cannot differentiate: ", complaints.text()));
  asl->i.congrd_mode = 1;
}

void AslModel::copy_description() {
  ASL* asl = asl_;
  variables = n_var;
  constraints = n_con;
  nonlinear_constraints = nlc;
  sense = n_obj > 0 && objtype[0] != 0 ? -1 : 1;
  for (std::ptrdiff_t v = 0; v < variables; ++v) {
    lower.push_back(LUv[2 * v]);
    upper.push_back(LUv[2 * v + 1]);
    start.push_back(X0 == nullptr ? 0 : X0[v]);
  }
  jacobian_starts.push_back(0);
  for (std::ptrdiff_t row = 0; row < constraints; ++row) {
    constraint_lower.push_back(LUrhs[2 * row]);
    constraint_upper.push_back(LUrhs[2 * row + 1]);
    start_duals.push_back(pi0 == nullptr ? 0 : pi0[row]);
    complements.push_back(n_cc > 0 ? cvar[row] - 1 : -1);
    for (const cgrad* term = Cgrad[row]; term != nullptr; term = term->next)
      jacobian_columns.push_back(term->varno);
    jacobian_starts.push_back(count(jacobian_columns));
  }
  for (const ograd* term = n_obj > 0 ? Ograd[0] : nullptr; term != nullptr; term = term->next)
    objective_variables.push_back(term->varno);

  weights_.assign(std::max(n_obj, 1), 0);
  hesset(1, 0, std::min(n_obj, 1), 0, nlc);
  sphsetup(-1, n_obj > 0 ? 1 : 0, constraints > 0 ? 1 : 0, 1);
  for (int column = 0; column < variables; ++column) {
    for (fint k = sputinfo->hcolstarts[column]; k < sputinfo->hcolstarts[column + 1]; ++k) {
      hessian_entries.push_back({static_cast<int>(sputinfo->hrownos[k]), column});
    }
  }
  header_options.assign(ampl_options + 1, ampl_options + 1 + ampl_options[0]);
  header_tolerance = ampl_vbtol;
}

std::vector<double> AslModel::suffix(const char* name, On kind) const {
  ASL* asl = asl_;
  const std::array sizes{variables, constraints, n_obj};
  const auto index = static_cast<std::size_t>(kind);
  for (const SufDesc* found = asl->i.suffixes[index]; found != nullptr; found = found->next) {
    if (std::string_view(found->sufname) != name) continue;
    if (found->u.r != nullptr) return {found->u.r, found->u.r + sizes[index]};
    if (found->u.i != nullptr) return {found->u.i, found->u.i + sizes[index]};
  }
  return {};
}

void AslModel::move_to(std::vector<double>& x) {
  ASL* asl = asl_;
  x_ = x.data();
  fint error = 0;
  xunknown();
  xknowne(x_, &error);
  x_is_bad_ = error != 0;
}

double AslModel::objective() {
  ASL* asl = asl_;
  if (n_obj == 0) return 0;
  if (x_is_bad_) return NAN;
  fint error = 0;
  const double value = objval(0, x_, &error);
  return error == 0 ? sense * value : NAN;
}

void AslModel::gradient(std::span<double> values) {
  ASL* asl = asl_;
  fint error = 0;
  if (n_obj > 0 && !x_is_bad_) objgrd(0, x_, values.data(), &error);
  for (const int v : objective_variables)
    values[v] = error == 0 && !x_is_bad_ ? sense * values[v] : NAN;
}

double AslModel::constraint(int row) {
  ASL* asl = asl_;
  if (x_is_bad_ && row < nonlinear_constraints) return NAN;
  fint error = 0;
  const double value = conival(row, x_, &error);
  return error == 0 ? value : NAN;
}

void AslModel::constraint_gradient(int row, std::span<double> values) {
  ASL* asl = asl_;
  fint error = 0;
  if (!x_is_bad_) congrd(row, x_, values.data(), &error);
  if (error != 0 || x_is_bad_) std::ranges::fill(values, NAN);
}

bool AslModel::hessian(double weight, std::vector<double>& multipliers, std::span<double> values) {
  ASL* asl = asl_;
  weights_[0] = sense * weight;
  return values.empty() ||
         (!x_is_bad_ && try_hessian(asl, values.data(), n_obj > 0 ? weights_.data() : nullptr,
                                    constraints > 0 ? multipliers.data() : nullptr));
}

}  // namespace tricycle::detail
