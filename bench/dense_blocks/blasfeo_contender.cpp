// Loads the sweeps on BLASFEO at run time, so that the project builds without BLASFEO.
#include <dlfcn.h>

#include <stdexcept>
#include <vector>

#include "dense_blocks/contender.hpp"
#include "peers/native/blasfeo_sweep.h"

namespace dense_blocks {
namespace {

/// The library stays loaded until the process ends.
const SweepFunctions& load(const std::string& library) {
  void* handle = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL);
  void* functions = handle ? dlsym(handle, "sweep_functions") : nullptr;
  if (!functions) throw std::runtime_error(dlerror());
  return *static_cast<const SweepFunctions*>(functions);
}

class BlasfeoSweep final : public Contender {
 public:
  BlasfeoSweep(const Chain& chain, const SweepFunctions& functions)
      : functions_(functions),
        diagonal_(chain.band_by_columns(0, 0)),
        below_(chain.band_by_columns(1, 0)),
        sweep_(nullptr, functions.destroy) {
    const Shape& shape = chain.shape();
    const bool cholesky = shape.kind == Kind::definite;
    if (!cholesky) above_ = chain.band_by_columns(0, 1);
    sweep_.reset(functions.create(shape.order, shape.stages, cholesky));
    factor();
  }

  void factor() override {
    functions_.factor(sweep_.get(), diagonal_.data(), below_.data(), above_.data());
  }

  void solve(std::span<const double> b, std::span<double> x, int columns) override {
    functions_.solve(sweep_.get(), b.data(), x.data(), columns);
  }

 private:
  SweepFunctions functions_;
  std::vector<double> diagonal_, below_, above_;
  std::unique_ptr<Sweep, void (*)(Sweep*)> sweep_;
};

}  // namespace

std::unique_ptr<Contender> make_blasfeo_sweep(const Chain& chain, const std::string& library) {
  return std::make_unique<BlasfeoSweep>(chain, load(library));
}

}  // namespace dense_blocks
