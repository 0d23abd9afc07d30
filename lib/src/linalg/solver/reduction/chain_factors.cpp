#include "solver/reduction/chain_factors.hpp"

#include <utility>

namespace tricycle::detail {

/// One solve, for vectors whose rows have kItem numbers each.
template <int kItem>
class ChainFactors::Solve {
 public:
  Solve(ChainFactors& factors, const Communicator& comm, const Schedule& schedule, double* x)
      : nodes_(factors.nodes),
        comm_(comm),
        steps_(schedule.steps),
        tree_(schedule.tree),
        x_(x),
        vector_(factors.vector_.data()),
        incoming_(factors.incoming_.data()),
        counting_(factors.counting_.data()) {
    std::fill_n(vector_, factors.length * kItem, 0.0);
  }

  void run(bool transposed) {
    if (transposed && !tree_) return yalamov_transposed();
    forward(
        [&](const FrontFactors& factors, double* own) { forward_in(factors, own, transposed); });
    backward(transposed);
  }

  template <class Substitute>
  void forward(Substitute substitute) {
    for (std::size_t s = 0; s < nodes_.size(); ++s) {
      const Step& step = steps_[s];
      const Node& node = nodes_[s];
      if (step.kind == Step::Kind::receive) {
        comm_.transport().receive(tail_of(node), step.peer, kForwardTag);
        continue;
      }
      for (const Link& link : node.inputs)
        for_each_number(link, node, [](double& own, const double& other) { own += other; });
      substitute(node.factors, own_of(node));
      for (const int rank : step.remote_users)
        comm_.transport().start_send(tail_of(node), rank, kForwardTag);
    }
    comm_.wait();
  }

 private:
  [[nodiscard]] double* own_of(const Node& node) const { return vector_ + node.offset * kItem; }
  [[nodiscard]] Buffer tail_of(const Node& node) const {
    return Buffer::of(vector_ + node.tail() * kItem, node.tail_length() * kItem);
  }

  /// Calls visit(number of the node's vector, the number that it is linked to).
  template <class Visit>
  void for_each_number(const Link& link, const Node& node, Visit visit) const {
    const auto& [places, slots, tail] = link;
    double* own = own_of(node);
    for (std::size_t i = 0; i < places.size(); ++i) {
      double* other =
          slots != nullptr ? x_ + Index{kItem} * slots[i] : vector_ + (tail + i) * kItem;
      for (int c = 0; c < kItem; ++c) visit(own[Index{kItem} * places[i] + c], other[c]);
    }
  }

  void forward_in(const FrontFactors& factors, double* own, bool transposed) const {
    if (kItem == 1) factors.forward(own, transposed);
    if (kItem > 1) factors.forward_block(counting_, own, transposed);
  }
  void backward_in(const Node& node, bool transposed) const {
    kItem == 1 ? node.factors.backward(own_of(node), transposed)
               : node.factors.backward_block(counting_, own_of(node), transposed);
  }

  void backward(bool transposed) {
    const auto give = [](const double& own, double& other) { other = own; };
    for (int s = count(nodes_) - 1; s >= 0; --s) {
      const Step& step = steps_[s];
      const Node& node = nodes_[s];
      if (!tree_) {
        if (!step.closing) continue;
        backward_in(node, false);
        for_each_number(node.output, node, give);
      } else if (step.kind == Step::Kind::receive) {
        comm_.transport().start_send(tail_of(node), step.peer, kBackwardTag);
      } else {
        for (const int rank : step.remote_users)
          comm_.transport().receive(tail_of(node), rank, kBackwardTag);
        backward_in(node, transposed);
        for (const Link& link : node.inputs) for_each_number(link, node, give);
      }
    }
    comm_.wait();
  }

  /// Every operation of the ordinary solve is replaced by its adjoint, and they run in reverse:
  /// where a result was used several times, what comes back from its users is added up.
  void yalamov_transposed() {
    for (std::size_t s = 0; s < nodes_.size(); ++s) {
      if (!steps_[s].closing) continue;
      for_each_number(nodes_[s].output, nodes_[s],
                      [](double& own, double& other) { own = std::exchange(other, 0); });
      forward_in(nodes_[s].factors, own_of(nodes_[s]), true);
    }
    // Messages from one rank match by their order, so both ends go through the steps in reverse.
    for (int s = count(nodes_) - 1; s >= 0; --s) {
      const Step& step = steps_[s];
      const Node& node = nodes_[s];
      if (step.kind == Step::Kind::receive) {
        comm_.transport().start_send(tail_of(node), step.peer, kBackwardTag);
        continue;
      }
      const int numbers = node.tail_length() * kItem;
      for (const int rank : step.remote_users) {
        comm_.transport().receive(Buffer::of(incoming_, numbers), rank, kBackwardTag);
        for (int i = 0; i < numbers; ++i) vector_[node.tail() * kItem + i] += incoming_[i];
      }
      backward_in(node, true);
      for (const Link& link : node.inputs)
        for_each_number(link, node, [](const double& own, double& other) { other += own; });
    }
    comm_.wait();
  }

  const std::vector<Node>& nodes_;
  const Communicator& comm_;
  const std::vector<Step>& steps_;
  bool tree_;
  double* x_;
  double* vector_;
  double* incoming_;
  const int* counting_;
};

/// The room for blocks costs no memory until it is used.
void ChainFactors::make_room(bool sums_messages) {
  int largest = 0;
  for (const Node& node : nodes) largest = std::max(largest, node.factors.order);
  while (count(counting_) < largest) counting_.push_back(count(counting_));
  room_for(vector_, (length + 1) * kBlockColumns);
  if (sums_messages) room_for(incoming_, static_cast<std::size_t>(largest + 1) * kBlockColumns);
}

void ChainFactors::solve(const Communicator& comm, const Schedule& schedule, double* x, int width,
                         bool transposed) {
  width == 1 ? Solve<1>(*this, comm, schedule, x).run(transposed)
             : Solve<kBlockColumns>(*this, comm, schedule, x).run(transposed);
}

double ChainFactors::probe(const Communicator& comm, const Schedule& schedule, double* x,
                           std::uint64_t seed) {
  double largest = 0;
  Solve<1>(*this, comm, schedule, x).forward([&](const FrontFactors& factors, double* own) {
    largest = std::max(largest, factors.probe(own, seed++));
  });
  return largest;
}

}  // namespace tricycle::detail
