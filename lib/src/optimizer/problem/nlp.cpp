#include "problem/nlp.hpp"

#include <bit>

#include "core/hash.hpp"

namespace tricycle::detail {
namespace {

std::array<Nlp::Shape::Prefix, 4> whole_hashes(const Nlp::Shape& shape) {
  auto all = shape.hashed;
  // The terms of a sum do not wait for one another, and each knows its place.
  const auto extend = [](Nlp::Shape::Prefix& prefix, int size, auto pair_at) {
    for (int& i = prefix.size; i < size; ++i) {
      const Position pair = pair_at(i);
      const auto bits = std::bit_cast<std::uint64_t>(pair);
      prefix.hash += scramble(bits + scramble(i + 1));
    }
  };
  const auto of_items = [](const Items& items) {
    return [&](int i) { return Position{items.stages[i], items.owned[i]}; };
  };
  extend(all[0], shape.variables.size(), of_items(shape.variables));
  extend(all[1], shape.constraints.size(), of_items(shape.constraints));
  extend(all[2], count(shape.jacobian), [&](int e) { return shape.jacobian[e]; });
  extend(all[3], count(shape.hessian), [&](int e) { return shape.hessian[e]; });
  return all;
}

}  // namespace

std::shared_ptr<const Ghosts> no_ghosts() {
  static const auto none = std::make_shared<const Ghosts>();
  return none;
}

std::uint64_t Nlp::Shape::hash_of_pattern() const {
  std::uint64_t hash = 0;
  for (const Prefix& part : whole_hashes(*this))
    hash = scramble(scramble(hash + part.size) ^ part.hash);
  return hash;
}

void Nlp::Shape::hash_in_advance() {
  hashed = whole_hashes(*this);
}

}  // namespace tricycle::detail
