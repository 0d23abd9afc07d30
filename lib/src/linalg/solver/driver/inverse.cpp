#include "solver/driver/inverse.hpp"

#include <utility>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

/// Of the check on the diagonal of A A^-1.
constexpr double kLargestInverseError = 1e-8;

/// Where the matrix may be singular, a StrictCopy decides.
bool surely_regular(const Driver& driver) {
  const Report& report = driver.report();
  return report.null_pivots.empty() &&
         (report.inertia ? report.inertia->exact : driver.options().verify);
}

}  // namespace

InverseEntries::Answer InverseEntries::of(Driver& driver, std::span<const Index> rows,
                                          std::span<const Index> columns) {
  take_list(driver, rows, columns);
  std::string why;
  Values values = from_own_factors(driver, why);
  if (!values) values = from_envelope(driver, rows.size());
  return {values ? std::move(*values) : from_strict_copy(driver, rows, columns), why};
}

void InverseEntries::take_list(Driver& driver, std::span<const Index> rows,
                               std::span<const Index> columns) {
  const ScaledSystem& system = driver.factored("the inverse");
  const Communicator& comm = system.comm();
  comm.together([&] { list_as_lines(rows, columns, driver.matrix().order(), new_lines_); });
  if (!stages_) stages_ = stages_of(driver.matrix());
  if (comm.all(new_lines_ == lines_)) return;
  for (std::optional<WantedEntries>* known : {&in_own_, &in_envelope_, &in_strict_}) known->reset();
  held_ = enveloped_ = std::nullopt;
  lines_.swap(new_lines_);
}

bool InverseEntries::own_factors_may_hold(Driver& driver) {
  // Where many entries are missing, the first few lines mostly show it.
  constexpr std::size_t kSample = 64;
  constexpr std::size_t kWorthSampling = 16 * kSample;
  const ScaledSystem& system = driver.system();
  if (system.comm().any(lines_.size() > kWorthSampling)) {
    const auto sample = std::span(lines_).first(std::min(kSample, lines_.size()));
    if (!sweep_.may_hold(system, driver.factors(), {sample, *stages_, system})) return false;
  }
  return sweep_.may_hold(system, driver.factors(), in_own_.emplace(lines_, *stages_, system));
}

InverseEntries::Values InverseEntries::from_own_factors(Driver& driver, std::string& why_not) {
  const auto refuse = [&](const char* why) {
    why_not = why;
    return std::nullopt;
  };
  const char* const outside = "the pattern of the first does not hold them all";
  const char* const rough = "the first is not accurate enough without refinement";
  Factorization& factors = driver.factors();
  if (factors.condensation_for_inverse() == nullptr)
    return refuse("the factors of MUMPS, ycr and slack regularization do not give them");
  if (!held_) held_ = own_factors_may_hold(driver);
  if (!*held_) return refuse(outside);

  if (!surely_regular(driver) || !driver.factors_are_accurate()) return refuse(rough);
  InverseSweep::Result result =
      sweep_.run(driver.system(), factors, *in_own_, driver.options().stop);
  held_ = result.complete;
  if (!result.complete) return refuse(outside);
  // Large multipliers may leave a solve accurate and still spoil the recurrence.
  if (!(result.error <= kLargestInverseError &&
        result.largest_multiplier * StrictCopy::kThreshold <= 1))
    return refuse(rough);
  return in_own_->send_back(std::move(result.values));
}

InverseEntries::Values InverseEntries::from_envelope(const Driver& driver, std::size_t entries) {
  // A rank in the middle of a chain needs up to five for each of the lower triangles of its blocks.
  constexpr double kEntriesForEachWanted = 6;
  const StagedMatrix& matrix = driver.matrix();
  if (enveloped_ == false || matrix.dense() != nullptr || !driver.has_present_values() ||
      !surely_regular(driver) || !driver.factored("the inverse").diagonal_is_strong())
    return std::nullopt;
  if (!enveloped_) {
    if (!envelope_) envelope_.emplace(matrix, driver.options());
    in_envelope_.emplace(lines_, *stages_, envelope_->system());
    const double wanted = matrix.comm().sum(static_cast<double>(entries));
    enveloped_ = envelope_->plan(
        *in_envelope_,
        kEntriesForEachWanted * wanted + static_cast<double>(driver.report().work.factor_entries));
  }
  if (!*enveloped_ || !envelope_->factor()) return std::nullopt;
  InverseSweep::Result result =
      sweep_.run(envelope_->system(), envelope_->factors(), *in_envelope_, driver.options().stop);
  enveloped_ = result.complete;
  if (!result.complete || !(result.error <= kLargestInverseError)) return std::nullopt;
  return in_envelope_->send_back(std::move(result.values));
}

std::vector<double> InverseEntries::from_strict_copy(const Driver& driver,
                                                     std::span<const Index> rows,
                                                     std::span<const Index> columns) {
  // This refuses an entry between distant stages, which the copy could not take in.
  if (!in_own_) in_own_.emplace(lines_, *stages_, driver.factored("the inverse"));
  // Its routes belong to the copy, which may be made anew if this call fails.
  std::optional<WantedEntries> wanted = std::exchange(in_strict_, std::nullopt);
  Driver& copy = strict_.factor(driver, rows, columns);
  copy.require_accurate_factors("entries of the inverse");
  if (!copy.report().null_pivots.empty())
    throw InputError("the matrix is singular, so it has no inverse");
  if (copy.factors().condensation_for_inverse() == nullptr)
    throw Error("only MUMPS could factor the matrix, and its factors do not give the inverse");
  in_strict_ = wanted ? std::move(*wanted) : WantedEntries(lines_, *stages_, copy.system());
  InverseSweep::Result result =
      sweep_.run(copy.system(), copy.factors(), *in_strict_, copy.options().stop);
  if (!(result.error <= kLargestInverseError)) {
    throw Error(
        concat("the matrix is too near singular for entries of its inverse: A A^-1 is off by ",
               result.error));
  }
  if (!result.complete)
    throw Error("the factors do not hold all the wanted entries of the inverse");
  return in_strict_->send_back(std::move(result.values));
}

std::vector<double> Driver::inverse_entries(std::span<const Index> rows,
                                            std::span<const Index> columns) {
  if (!inverse_) inverse_ = std::make_shared<InverseEntries>();
  auto [values, why_copied] = inverse_->of(*this, rows, columns);
  if (!why_copied.empty()) {
    const std::string note =
        "entries of the inverse came from a second factorization, since " + why_copied;
    std::string& story = report_.fallback;
    if (story.find(note) == std::string::npos) story += (story.empty() ? "" : "; ") + note;
  }
  return std::move(values);
}

}  // namespace tricycle::detail
