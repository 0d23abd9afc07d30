#include "terms/sharing.hpp"

namespace tricycle::detail {
namespace {

// Sizes count the nodes of an expression written out as a tree, down to its inputs.
constexpr int kSmall = 12;
constexpr int kPiece = 40;
/// A node with more users than this is taken to be used all over the model.
constexpr int kManyUsers = 100;
/// Users and sizes are counted in a byte, up to here.
constexpr int kMost = 255;

}  // namespace

std::vector<Use> classify_uses(const Functions& functions) {
  const ExpressionGraph& graph = functions.graph;
  std::vector<Use> uses(graph.size(), Use::none);
  std::fill_n(uses.begin(), graph.variables(), Use::input);
  std::vector<std::uint8_t> users(graph.size(), 0);
  const auto add_user = [&](int node) { users[node] += users[node] < kMost ? 1 : 0; };
  for (const int root : functions.roots) add_user(root);
  for (int i = graph.size() - 1; i >= graph.variables(); --i) {
    const auto [op, left, right] = graph[i];
    if (users[i] == 0 || is_leaf(op)) continue;
    add_user(left);
    if (is_binary(op)) add_user(right);
    if (op == Opcode::call) uses[i] = Use::input;
    if (op == Opcode::argument || op == Opcode::text_argument) uses[right] = Use::input;
  }

  std::vector<std::uint8_t> sizes(graph.size(), 1);
  for (int i = graph.variables(); i < graph.size(); ++i) {
    const auto [op, left, right] = graph[i];
    if (is_leaf(op)) uses[i] = Use::number;
    if (users[i] == 0 || uses[i] != Use::none) continue;
    const int size = 1 + sizes[left] + (is_binary(op) ? sizes[right] : 0);
    uses[i] = size <= kSmall           ? Use::small
              : users[i] == 1          ? Use::single
              : users[i] <= kManyUsers ? Use::shared
                                       : Use::input;
    if (uses[i] != Use::input) sizes[i] = std::min(size, kMost);
  }
  return uses;
}

void cut_into_pieces(const ExpressionGraph& graph, const std::vector<char>& marked,
                     std::vector<Use>& uses) {
  std::vector<std::uint8_t> sizes(graph.size(), 1);
  for (int i = graph.variables(); i < graph.size(); ++i) {
    if (marked[i] && uses[i] == Use::shared) uses[i] = Use::input;
    if (uses[i] < Use::small && !marked[i]) continue;
    // A sum may grow without limit, since a row is split into its summands anyway.
    const bool cuts = marked[i] && !graph.visit_if_linear(i, 1, [](int, double) {});
    const auto size_of = [&](int operand) {
      if (cuts && sizes[operand] > kPiece) uses[operand] = Use::input;
      return uses[operand] == Use::input ? 1 : sizes[operand];
    };
    const auto [op, left, right] = graph[i];
    sizes[i] = std::min(1 + size_of(left) + (is_binary(op) ? size_of(right) : 0), kMost);
  }
}

}  // namespace tricycle::detail
