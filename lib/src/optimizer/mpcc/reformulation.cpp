#include "mpcc/reformulation.hpp"

#include <cmath>

namespace tricycle::detail {

Reformulation::Reformulation(PairedNlp& inner, const Communicator& comm, MpccMethod method,
                             double epsilon)
    : NlpWrapper(&inner),
      pairs_(inner.pairs()),
      method_(method),
      follows_mu_(epsilon < 0 && method != MpccMethod::eliminate),
      epsilon_(method == MpccMethod::eliminate ? 0 : epsilon),
      total_pairs_(comm.sum<double>(count(pairs_))) {
  // The row y z = 0 puts a side on its bound, which only a relaxed bound allows.
  if (method == MpccMethod::eliminate) shape_.exact_bounds.clear();
  if (method == MpccMethod::reg_comp) {
    const int row = shape_.add_constraint(kBorder, -HUGE_VAL, 0, comm.rank() == 0);
    std::vector<Ghosts::Copy> copies;
    const int original = comm.max(comm.rank() == 0 ? row : 0);
    if (comm.rank() > 0) copies.push_back({row, 0, original});
    shape_.constraints.ghosts = std::make_shared<Ghosts>(comm, copies);
  }
  for (int k = 0; k < count(pairs_); ++k) {
    const int y = pairs_[k].y.variable;
    const int z = pairs_[k].z.variable;
    if (method != MpccMethod::reg_comp) {
      shape_.add_constraint(shape_.variables.stages[z], method == MpccMethod::reg ? -HUGE_VAL : 0,
                            0);
    }
    shape_.jacobian.insert(shape_.jacobian.end(), {{row_of(k), y}, {row_of(k), z}});
    shape_.hessian.push_back({y, z});
    if (method == MpccMethod::ncp) shape_.hessian.insert(shape_.hessian.end(), {{y, y}, {z, z}});
  }
}

Reformulation::Term Reformulation::term(const Pair& pair, In x) const {
  const double y = pair.y.at(x);
  const double z = pair.z.at(x);
  if (method_ == MpccMethod::reg_comp) {
    // With mu, each pair gets its share, or the row would pinch ever harder as pairs are added.
    return {y * z - (follows_mu_ ? epsilon_ : epsilon_ / total_pairs_), z, y, 1, 0, 0};
  }
  if (method_ != MpccMethod::ncp) return {y * z - epsilon_, z, y, 1, 0, 0};
  const double root = std::sqrt(y * y + z * z + epsilon_);
  if (root == 0) return {0, 1, 1, 0, 0, 0};
  const double cube = root * root * root;
  return {y + z - root,
          1 - y / root,
          1 - z / root,
          y * z / cube,
          -(z * z + epsilon_) / cube,
          -(y * y + epsilon_) / cube};
}

void Reformulation::constraints(In x, Out values) {
  NlpWrapper::constraints(x, values);
  std::ranges::fill(values.subspan(inner_.constraints()), 0);
  for (int k = 0; k < count(pairs_); ++k) values[row_of(k)] += term(pairs_[k], x).value;
}

void Reformulation::jacobian(In x, Out values) {
  NlpWrapper::jacobian(x, values);
  double* next = own_jacobian(values).data();
  for (const Pair& pair : pairs_) {
    const Term derivatives = term(pair, x);
    *next++ = pair.y.slope * derivatives.y;
    *next++ = pair.z.slope * derivatives.z;
  }
}

void Reformulation::hessian(In x, double weight, In lambda, Out values) {
  NlpWrapper::hessian(x, weight, lambda, values);
  double* next = own_hessian(values).data();
  for (int k = 0; k < count(pairs_); ++k) {
    const Term derivatives = term(pairs_[k], x);
    const double multiplier = lambda[row_of(k)];
    const double y = pairs_[k].y.slope;
    const double z = pairs_[k].z.slope;
    *next++ = multiplier * y * z * derivatives.yz;
    if (method_ != MpccMethod::ncp) continue;
    *next++ = multiplier * y * y * derivatives.yy;
    *next++ = multiplier * z * z * derivatives.zz;
  }
}

std::string Reformulation::constraint_name(int constraint) const {
  if (constraint < inner_.constraints()) return inner_.constraint_name(constraint);
  if (method_ == MpccMethod::reg_comp) return "the sum over the pairs";
  return "the pair of " + variable_name(pairs_[constraint - inner_.constraints()].y.variable);
}

bool Reformulation::follow(double mu) {
  mu_ = mu;
  if (!follows_mu_) return false;
  epsilon_ = mu;
  if (method_ == MpccMethod::ncp) {
    // The function has a kink of width sqrt(epsilon), which long steps cannot cross. So epsilon
    // stays near 1 while mu is large and the iterates travel, and then falls as mu^2 to meet it.
    constexpr double kKnee = 1e-4;
    epsilon_ = std::max(mu, mu * mu / (mu * mu + kKnee * kKnee));
  }
  return true;
}

bool Reformulation::omit(In x, Omissions& omissions) const {
  if (method_ != MpccMethod::eliminate) return false;
  // The barrier keeps a side about mu from a bound that it presses on, and sqrt(mu) from one that
  // it only touches.
  const double active = std::min(1e-3, std::sqrt(mu_));
  for (int k = 0; k < count(pairs_); ++k) {
    const Pair& pair = pairs_[k];
    const Side& smaller = pair.y.at(x) <= pair.z.at(x) ? pair.y : pair.z;
    if (std::max(pair.y.at(x), pair.z.at(x)) < active) {
      omissions.constraints.push_back(row_of(k));
    } else if (smaller.at(x) < active) {
      (smaller.sign > 0 ? omissions.lower_bounds : omissions.upper_bounds)
          .push_back(smaller.variable);
    }
  }
  return true;
}

}  // namespace tricycle::detail
