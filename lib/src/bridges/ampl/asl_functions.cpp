#include "ampl/asl_functions.hpp"

#include <algorithm>
#include <cmath>
#include <csetjmp>
#include <cstdlib>

#if __has_include(<stdio_ext.h>)
#include <stdio_ext.h>
#endif

#include "core/text.hpp"

// ASL's headers define printf, exit, real, and a macro for each field, so they come last.
#define NO_STDIO1
#include <asl_pfgh.h>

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

void read_file(ASL* asl, const std::string& path) {
  Complaints complaints;
  return_nofile = 1;
  FILE* file = jac0dim(path.c_str(), static_cast<ftnlen>(path.size()));
  if (file == nullptr) throw InputError(concat(path, ": cannot open"));
#if __has_include(<stdio_ext.h>)
  // ASL reads by getc, which takes a lock for each letter once MPI has started a thread.
  __fsetlocking(file, FSETLOCKING_BYCALLER);
#endif
  const int error =
      pfgh_read(file, ASL_return_read_err | ASL_no_linear_cc_rhs_adjust | ASL_findgroups);
  if (error == ASL_readerr_unavail) {
    throw InputError(concat(path, ": an imported function is missing (", complaints.text(),
                            "); name its library in AMPLFUNC"));
  }
  if (error != 0) {
    throw InputError(concat(
        path, ": the file is damaged or uses what ASL cannot differentiate: ", complaints.text()));
  }
}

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

AslFunctions::AslFunctions(const std::string& path)
    : asl_(ASL_alloc(ASL_read_pfgh), [](ASL* asl) { ASL_free(&asl); }) {
  ASL* asl = asl_.get();
  read_file(asl, path);
  asl->i.congrd_mode = 1;
  sense_ = n_obj > 0 && objtype[0] != 0 ? -1 : 1;
  weights_.assign(std::max(n_obj, 1), 0);
  hesset(1, 0, std::min(n_obj, 1), 0, nlc);
  sphsetup(-1, n_obj > 0 ? 1 : 0, n_con > 0 ? 1 : 0, 1);
  for (int column = 0; column < n_var; ++column) {
    for (fint k = sputinfo->hcolstarts[column]; k < sputinfo->hcolstarts[column + 1]; ++k) {
      hessian_entries_.push_back({static_cast<int>(sputinfo->hrownos[k]), column});
    }
  }
}

void AslFunctions::move_to(std::vector<double>& x) {
  ASL* asl = asl_.get();
  x_ = x.data();
  fint error = 0;
  xunknown();
  xknowne(x_, &error);
  x_is_bad_ = error != 0;
}

double AslFunctions::objective() {
  ASL* asl = asl_.get();
  if (n_obj == 0) return 0;
  if (x_is_bad_) return NAN;
  fint error = 0;
  const double value = objval(0, x_, &error);
  return error == 0 ? sense_ * value : NAN;
}

void AslFunctions::gradient(std::span<double> values) {
  ASL* asl = asl_.get();
  fint error = 0;
  if (n_obj > 0 && !x_is_bad_) objgrd(0, x_, values.data(), &error);
  for (const ograd* entry = n_obj > 0 ? Ograd[0] : nullptr; entry != nullptr; entry = entry->next)
    values[entry->varno] *= error == 0 && !x_is_bad_ ? sense_ : NAN;
}

double AslFunctions::constraint(int row) {
  ASL* asl = asl_.get();
  if (x_is_bad_ && row < nlc) return NAN;
  fint error = 0;
  const double value = conival(row, x_, &error);
  return error == 0 ? value : NAN;
}

void AslFunctions::constraint_gradient(int row, std::span<double> values) {
  ASL* asl = asl_.get();
  fint error = 0;
  if (!x_is_bad_) congrd(row, x_, values.data(), &error);
  if (error != 0 || x_is_bad_) std::ranges::fill(values, NAN);
}

bool AslFunctions::hessian(double weight, std::vector<double>& multipliers,
                           std::span<double> values) {
  ASL* asl = asl_.get();
  weights_[0] = sense_ * weight;
  return values.empty() ||
         (!x_is_bad_ && try_hessian(asl, values.data(), n_obj > 0 ? weights_.data() : nullptr,
                                    n_con > 0 ? multipliers.data() : nullptr));
}

}  // namespace tricycle::detail
