#pragma once

#include <functional>
#include <memory>
#include <span>
#include <unordered_map>
#include <vector>

#include "core/sizes.hpp"
#include "terms/derivatives.hpp"

namespace tricycle::detail {

/// The nonlinear terms of some functions, grouped by formula. A model over many stages has
/// thousands of terms and few formulas, so each is differentiated once and evaluated for many terms
/// at a time.
class Terms {
 public:
  /// It adds factor * formula(variables, parameters) to function `row`.
  struct Term {
    int row;
    double factor;
    std::span<const int> variables;  ///< All different.
    std::span<const double> parameters;
  };

  /// Returns the number of second derivatives that the term has.
  int add(const Formula& formula, const Term& term, Budget& for_new_formulas);
  [[nodiscard]] int formulas() const { return count(groups_); }
  /// The terms to which `row_of` gives a row, with that row; -1 leaves a term out.
  [[nodiscard]] Terms select(const std::function<int(const Term&)>& row_of) const;
  /// `place_of` takes a row and a variable, and gives the place of that first derivative.
  void place_gradients(const std::function<int(int, int)>& place_of);
  void renumber_variables(const std::function<int(int)>& number_of);
  /// Appends the variables of each second derivative, with repeats.
  void list_hessians(std::vector<Position>& entries) const;
  /// Takes the places of the entries that list_hessians gave, and returns the places after them.
  std::span<const int> place_hessians(std::span<const int> places);

  // Each adds to `sums`.
  void values(std::span<const double> x, std::span<double> sums);
  void gradients(std::span<const double> x, std::span<double> sums);
  void hessians(std::span<const double> x, std::span<const double> multipliers,
                std::span<double> sums);

 private:
  struct Group {
    std::shared_ptr<const Derivatives> derivatives;
    std::vector<int> rows{}, variables{}, gradient_places{}, hessian_places{};
    std::vector<double> factors{}, parameters{};

    void add(const Term& term);
    [[nodiscard]] Term term(std::size_t index) const;
  };

  void run(Tape Derivatives::*tape, std::vector<int> Group::*places, std::span<const double> x,
           std::span<const double> multipliers, std::span<double> sums);

  std::vector<Group> groups_;
  std::unordered_map<Formula, int, FormulaHash> group_of_;
  std::vector<double> work_;
};

}  // namespace tricycle::detail
