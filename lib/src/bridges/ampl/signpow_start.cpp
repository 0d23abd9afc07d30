#include "ampl/signpow_start.hpp"

#include <algorithm>

#include "core/hash.hpp"

namespace tricycle::detail {

std::vector<double> variables_under_signpow(const Functions& functions) {
  enum class Use : char { none, elsewhere, in_base };
  const ExpressionGraph& graph = functions.graph;
  std::vector<Use> uses(graph.size(), Use::none);
  for (const int root : functions.roots) uses[root] = Use::elsewhere;
  for (int i = graph.size() - 1; i >= 0; --i) {
    const auto [op, left, right] = graph[i];
    if (uses[i] == Use::none || is_leaf(op)) continue;
    // No other operator of a .nl file is written with Opcode::sign.
    const Use use = op == Opcode::sign ? Use::in_base : uses[i];
    uses[left] = std::max(uses[left], use);
    if (is_binary(op)) uses[right] = std::max(uses[right], use);
  }
  std::vector<double> marks(graph.variables());
  for (int v = 0; v < count(marks); ++v) marks[v] = uses[v] == Use::in_base ? 1 : 0;
  return marks;
}

void move_off_zero(const Ghosts& ghosts, std::span<const int> ids, std::span<double> marks,
                   std::span<double> start) {
  constexpr double kLargestMove = 0.01;
  ghosts.max(marks);
  ghosts.fill(marks);
  for (int v = 0; v < count(start); ++v) {
    // Each variable moves by its own share, or a base such as x - y would still be zero.
    const double share = 0.5 + 0x1p-54 * static_cast<double>(scramble(ids[v]) >> 11);
    if (marks[v] != 0 && start[v] == 0) start[v] = share * kLargestMove;
  }
}

}  // namespace tricycle::detail
