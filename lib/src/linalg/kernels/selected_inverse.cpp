#include "kernels/selected_inverse.hpp"

namespace tricycle::detail {
namespace {

/// A column-major matrix.
struct Square {
  std::size_t order = 0;
  std::vector<double> values;

  double& operator()(int row, int column) { return values[column * order + row]; }
};

template <class EntryOf>
Square on_tail(const Multifrontal::Single& front, EntryOf entry_of) {
  const int* rows = front.rows + front.factors.eliminated;
  const int order = front.factors.order - front.factors.eliminated;
  Square tail{static_cast<std::size_t>(order), {}};
  tail.values.reserve(tail.order * order);
  for (int j = 0; j < order; ++j) {
    for (int i = 0; i < order; ++i) tail.values.push_back(entry_of(rows[i], rows[j]));
  }
  return tail;
}

Square invert_front(const FrontFactors& factors, Square& tail) {
  const int order = factors.order;
  const int pivots = factors.eliminated;
  Square whole{static_cast<std::size_t>(order), {}};
  whole.values.reserve(whole.order * order);
  std::vector<double> x(order + kMostLanes);
  std::vector<double> product(tail.order);
  for (int j = 0; j < order; ++j) {
    std::ranges::fill(x, 0);
    std::ranges::fill(product, 0);
    x[j] = 1;
    factors.forward(x.data());
    for (int k = 0; k < order - pivots; ++k) {
      const double factor = x[pivots + k];
      if (factor == 0) continue;
      const double* column = &tail(0, k);
      for (std::size_t i = 0; i < tail.order; ++i) product[i] += factor * column[i];
    }
    std::ranges::copy(product, x.begin() + pivots);
    factors.backward(x.data());
    whole.values.insert(whole.values.end(), x.begin(), x.begin() + order);
  }
  return whole;
}

}  // namespace

void invert_tree(const Multifrontal& factors, int rows,
                 const std::function<double(int, int)>& on_kept, std::span<double> inverse) {
  const AssemblyTree& tree = factors.tree();
  std::vector<const Multifrontal::Single*> fronts(tree.nodes.size());
  for (const Multifrontal::Single& single : factors.singles()) fronts[single.node] = &single;
  std::vector<Square> tails(tree.nodes.size());
  std::vector<int> place(rows);
  for (int n = count(tree.nodes) - 1; n >= 0; --n) {
    const AssemblyTree::Node& node = tree.nodes[n];
    const Multifrontal::Single& front = *fronts[n];
    Square tail = node.parent < 0 ? on_tail(front, on_kept) : std::move(tails[n]);
    Square whole = invert_front(front.factors, tail);
    for (int i = 0; i < front.factors.order; ++i) place[front.rows[i]] = i;
    const auto entry_of = [&](int row, int column) { return whole(place[row], place[column]); };
    const int* planned = &tree.rows[node.first_row];
    for (int e = node.first_entry; e < node.last_entry; ++e) {
      inverse[tree.sources[e]] =
          entry_of(planned[tree.positions[e].column], planned[tree.positions[e].row]);
    }
    for (const int child : tree.children[n]) tails[child] = on_tail(*fronts[child], entry_of);
  }
}

}  // namespace tricycle::detail
