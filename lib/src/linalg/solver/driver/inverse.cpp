#include "solver/driver/inverse.hpp"

#include <utility>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

/// Of the check on the diagonal of A A^-1.
constexpr double kLargestInverseError = 1e-8;

}  // namespace

InverseEntries::Answer InverseEntries::of(Driver& driver, std::span<const Index> rows,
                                          std::span<const Index> columns) {
  take_list(driver, rows, columns);
  std::string why;
  Values values = from_own_factors(driver, why);
  if (!values) values = from_dense_copy(driver, rows.size());
  return {values ? std::move(*values) : from_strict_copy(driver, rows, columns), why};
}

void InverseEntries::take_list(Driver& driver, std::span<const Index> rows,
                               std::span<const Index> columns) {
  const ScaledSystem& system = driver.factored("the inverse");
  const Communicator& comm = system.comm();
  comm.together([&] { list_as_lines(rows, columns, driver.matrix().order(), new_lines_); });
  if (in_own_ && comm.all(new_lines_ == lines_)) return;
  for (std::optional<WantedEntries>* known : {&in_own_, &in_dense_, &in_strict_}) known->reset();
  held_.reset();
  lines_.swap(new_lines_);
  stages_ = stages_of(driver.matrix());
  in_own_ = locate(system);
}

WantedEntries InverseEntries::locate(const ScaledSystem& system) const {
  const StageView& view = system.matrix();
  std::vector<ViewedRow> places;
  system.comm().together([&] { places = viewed_rows(view); });
  return {lines_, stages_, view.row_route().backward(std::move(places)), view, system.layout()};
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
  if (!held_) held_ = sweep_.may_hold(driver.system(), factors, *in_own_);
  if (!*held_) return refuse(outside);

  // Where the matrix may be singular, stricter factors decide.
  const Report& report = driver.report();
  const bool regular = report.null_pivots.empty() &&
                       (report.inertia ? report.inertia->exact : driver.options().verify);
  if (!regular || !driver.factors_are_accurate()) return refuse(rough);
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

/// Dense blocks get no matching, so they are used only where the diagonal settles the scales.
InverseEntries::Values InverseEntries::from_dense_copy(Driver& driver, std::size_t entries) {
  const StagedMatrix& matrix = driver.matrix();
  if (!driver.has_present_values() || !DenseCopy::suits(matrix, entries) ||
      !driver.diagonal_is_strong())
    return std::nullopt;
  Driver& copy = dense_.factor(matrix, driver.options());
  if (!copy.report().null_pivots.empty() || copy.factors().condensation_for_inverse() == nullptr ||
      !copy.factors_are_accurate())
    return std::nullopt;
  ScaledSystem& system = copy.system();
  if (!in_dense_)
    in_dense_.emplace(lines_, stages_, dense_.places(matrix), system.matrix(), system.layout());
  InverseSweep::Result result = sweep_.run(system, copy.factors(), *in_dense_, copy.options().stop);
  if (!result.complete || !(result.error <= kLargestInverseError)) return std::nullopt;
  return in_dense_->send_back(std::move(result.values));
}

std::vector<double> InverseEntries::from_strict_copy(const Driver& driver,
                                                     std::span<const Index> rows,
                                                     std::span<const Index> columns) {
  // Its routes belong to the copy, which may be made anew if this call fails.
  std::optional<WantedEntries> wanted = std::exchange(in_strict_, std::nullopt);
  Driver& copy = strict_.factor(driver, rows, columns);
  copy.require_accurate_factors("entries of the inverse");
  if (!copy.report().null_pivots.empty())
    throw InputError("the matrix is singular, so it has no inverse");
  if (copy.factors().condensation_for_inverse() == nullptr)
    throw Error("only MUMPS could factor the matrix, and its factors do not give the inverse");
  in_strict_ = wanted ? std::move(*wanted) : locate(copy.system());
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
