#include "step/active_dependence.hpp"

#include "core/vectors.hpp"
#include "step/dependence.hpp"

namespace tricycle::detail {
namespace {

constexpr double kLeastWeight = 1e-6;

/// An interior method leaves a bound whose multiplier vanishes at a distance of about sqrt(mu). It
/// then has a multiplier of that size too, which a bound that is really inactive has not.
bool is_active(double value, double bound, double multiplier) {
  if (std::abs(bound) >= kNoBound) return false;
  const double gap = std::abs(value - bound) / std::max(1.0, std::abs(bound));
  return gap <= 1e-7 || (gap <= 1e-3 && gap <= 100 * multiplier);
}

/// The gradients of all that is active at a point, as the rows of one Jacobian.
class ActiveRows final : public NlpWrapper {
 public:
  enum class Kind : char { inactive, equality, inequality, lower_bound, upper_bound };

  ActiveRows(Nlp& model, const Complements& complements, const Point& point)
      : NlpWrapper(&model), x_(point.x) {
    shape_.hessian.clear();
    classify_rows(complements, point);
    const Items& variables = shape_.variables;
    for (int v = 0; v < variables.size(); ++v) {
      if (variables.owned[v] == 0 || is_fixed(v)) continue;
      const bool is_lower = x_[v] - variables.lower[v] <= variables.upper[v] - x_[v];
      const double bound = (is_lower ? variables.lower : variables.upper)[v];
      if (!is_active(x_[v], bound, std::abs((is_lower ? point.z_lower : point.z_upper)[v])))
        continue;
      // A term such as flow * fraction must lose its derivative by the fraction altogether.
      x_[v] = bound;
      shape_.jacobian.push_back({shape_.add_constraint(variables.stages[v], 0, 0), v});
      kinds_.push_back(is_lower ? Kind::lower_bound : Kind::upper_bound);
    }
    variables.ghosts->fill(x_);
  }

  [[nodiscard]] const std::vector<Kind>& kinds() const { return kinds_; }

  /// With its rows and columns scaled, so that the rank does not depend on the model's units.
  /// `nearby` serves for the derivatives that are not finite on a bound.
  Vector scaled_jacobian(In nearby) {
    Vector values(shape_.jacobian.size(), 1);
    Vector spare = values;
    jacobian(x_, values);
    jacobian(nearby, spare);
    for (int e = 0; e < count(values); ++e) {
      const auto [row, v] = shape_.jacobian[e];
      if (!std::isfinite(values[e])) values[e] = std::isfinite(spare[e]) ? spare[e] : 0;
      if (kinds_[row] == Kind::inactive || is_fixed(v)) values[e] = 0;
    }
    const auto scale = [&](const Items& items, int Position::*index) {
      Vector largest(items.size(), std::numeric_limits<double>::min());
      for (int e = 0; e < count(values); ++e) {
        double& size = largest[shape_.jacobian[e].*index];
        size = std::max(size, std::abs(values[e]));
      }
      items.share_maxima(largest);
      for (int e = 0; e < count(values); ++e) values[e] /= largest[shape_.jacobian[e].*index];
    };
    scale(shape_.constraints, &Position::row);
    // The rows of bounds would hide how small a column is in the model's rows.
    std::ranges::fill(own_jacobian(values), 0);
    scale(shape_.variables, &Position::column);
    std::ranges::fill(own_jacobian(values), 1);
    return values;
  }

  [[nodiscard]] std::string constraint_name(int row) const override {
    if (row < inner_.constraints()) return inner_.constraint_name(row);
    const std::size_t entry = inner_.shape().jacobian.size() + (row - inner_.constraints());
    return variable_name(shape_.jacobian[entry].column);
  }

 private:
  [[nodiscard]] bool is_fixed(int v) const {
    return shape_.variables.lower[v] == shape_.variables.upper[v];
  }

  void classify_rows(const Complements& complements, const Point& point) {
    const Items& rows = shape_.constraints;
    Vector c(rows.size());
    inner_.constraints(x_, c);
    rows.share_sums(c);
    const auto kind_at = [&](int row, double lower, double upper) {
      const double multiplier = std::abs(point.lambda[row]);
      return is_active(c[row], lower, multiplier) || is_active(c[row], upper, multiplier)
                 ? Kind::inequality
                 : Kind::inactive;
    };
    for (int row = 0; row < rows.size(); ++row) {
      kinds_.push_back(rows.lower[row] == rows.upper[row]
                           ? Kind::equality
                           : kind_at(row, rows.lower[row], rows.upper[row]));
    }
    for (const Complements::Row& pair : complements.rows)
      kinds_[pair.constraint] = kind_at(pair.constraint, 0, 0);
  }

  Vector x_;
  std::vector<Kind> kinds_;
};

}  // namespace

std::vector<DependentActiveSet> dependent_active_sets(Nlp& model, const Complements& complements,
                                                      const Point& point, Context& context) {
  using enum ActiveRows::Kind;
  const Communicator& comm = context.comm;
  ActiveRows active(model, complements, point);
  const Nlp::Shape& shape = active.shape();
  const std::vector<ActiveRows::Kind>& kinds = active.kinds();
  const Vector jacobian = active.scaled_jacobian(point.x);
  comm.agree(context.failure);
  Vector row_diagonal;
  for (const auto kind : kinds) row_diagonal.push_back(kind == inactive ? -1 : 0);
  const std::shared_ptr<KktMatrix> kkt = KktMatrix::of(active, context);
  const std::optional<KktMatrix::Factors> factors =
      kkt->factor(shape, {{}, jacobian, Vector(active.variables(), 1), row_diagonal, {}}, context);
  if (!factors) return {};

  std::vector<RowId> nulls;
  for (const int row : factors->null_rows) nulls.push_back({comm.rank(), row});
  Dependence dependence(active, jacobian, *kkt, context);
  std::vector<DependentActiveSet> sets;
  for (const RowId null : comm.join(nulls)) {
    const Vector weights = dependence.weights(null);
    const auto names_of = [&](ActiveRows::Kind kind) {
      std::vector<std::string> names;
      for (int row = 0; row < count(weights); ++row) {
        if (kinds[row] == kind && shape.constraints.owned[row] != 0 &&
            std::abs(weights[row]) > kLeastWeight)
          names.push_back(active.constraint_name(row));
      }
      return join_lines(comm, names);
    };
    DependentActiveSet set{names_of(lower_bound), names_of(upper_bound), names_of(inequality),
                           names_of(equality)};
    if (!set.lower_bounds.empty() || !set.upper_bounds.empty() || !set.inequalities.empty())
      sets.push_back(std::move(set));
  }
  return sets;
}

}  // namespace tricycle::detail
