#include "solver/tree/ring_inverse.hpp"

#include "core/interrupt.hpp"
#include "kernels/inverse_tiles.hpp"

namespace tricycle::detail {

/// The sizes of a panel, and where the parts of its message lie. For each side that has where the
/// columns of Z came from, the triangle of the pivots, and the transpose of the other multipliers.
struct PanelShape {
  int first, pivots, columns, tail, sides;

  PanelShape(const FactoredRing& front, int k, int side_count)
      : first(front.firsts[k]),
        pivots(front.firsts[k + 1] - first),
        columns(front.layout.start(k + 1) - first),
        tail(front.layout.order() - first - pivots),
        sides(side_count) {}

  [[nodiscard]] int width() const { return padded(pivots, kMostLanes); }
  [[nodiscard]] Index triangle_at(int side) const { return origins_at(side) + room_for_origins(); }
  [[nodiscard]] Index multipliers_at(int side) const {
    return triangle_at(side) + Index{width()} * pivots;
  }
  [[nodiscard]] Index origins_at(int side) const {
    return side * (room_for_origins() + Index{width()} * (pivots + tail));
  }
  [[nodiscard]] int room_for_origins() const { return padded(columns, kMostLanes); }
  [[nodiscard]] Index message_size() const { return origins_at(sides); }
  /// Of the product in some rows. Its sides have one stride, and follow each other.
  [[nodiscard]] Index product_size(int rows) const {
    return Index{sides} * width() * FrontInverse::stride_for(rows);
  }
  [[nodiscard]] Strided<double> product(double* storage, int rows, int side) const {
    return Strided<double>{storage, FrontInverse::stride_for(rows)}.from(0, side * width());
  }
};

namespace {

void copy_rectangle(int rows, int columns, Strided<const double> from, Strided<double> to) {
  for (int j = 0; j < columns; ++j) std::copy_n(from.column(j), rows, to.column(j));
}

/// How many rows a rank has in the blocks after panel k.
int rows_after(const FrontLayout& layout, int k, int rank) {
  int rows = 0;
  for (int block = k + 1; block < layout.blocks(); ++block)
    rows += layout.owner(block) == rank ? layout.columns(block) : 0;
  return rows;
}

}  // namespace

/// This rank's share of one panel.
class RingInverter::Step {
 public:
  /// `factors` is null unless this rank owns the panel.
  Step(RingInverter& ring, const FactoredRing& front, const WideInverse& z, int k,
       const PanelFactors* factors, std::exception_ptr& failure)
      : ring_(ring),
        transport_(ring.comm_.transport()),
        front_(front),
        layout_(front.layout),
        z_(z),
        shape_(front, k, z.sides()),
        k_(k),
        rank_(ring.comm_.rank()),
        own_(factors),
        top_(z.top(k + 1) - (own_ != nullptr ? front.carried_into(k + 1) : 0)),
        rows_(z.bottom() - top_),
        message_(ring.panel_.data()),
        failure_(failure) {}

  void run() {
    if (own_ != nullptr) attempt([&] { write_message(); });
    pass_message();
    if (own_ != nullptr && k_ + 1 < layout_.panels()) receive_carried();
    attempt([&] {
      throw_if_stopped(ring_.stop_);
      multiply();
    });
    if (own_ != nullptr) {
      collect_products();
      attempt([&] { complete_corner(); });
    } else {
      if (rows_ > 0 && shape_.pivots > 0)
        send(ring_.product_.data(), shape_.product_size(rows_), layout_.owner(k_), kBackwardTag);
      transport_.wait(0);
    }
    attempt([&] { undo_pivoting(); });
    if (own_ != nullptr && k_ > 0) send_carried();
  }

 private:
  template <class Work>
  void attempt(Work work) {
    try {
      if (!failure_) work();
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  void send(const double* values, Index size, int to, Tag tag) {
    transport_.start_send(Buffer::of(values, static_cast<int>(size)), to, tag);
  }
  void receive(double* values, Index size, int from, Tag tag) {
    transport_.receive(Buffer::of(values, static_cast<int>(size)), from, tag);
  }
  /// The message goes against the turns, so the owner of the next panel to come has it first.
  [[nodiscard]] int after(int rank) const {
    return (rank == layout_.ring.first ? layout_.ring.last : rank) - 1;
  }
  [[nodiscard]] Strided<double> part(Index offset) const {
    return {message_ + offset, shape_.width()};
  }
  /// Empty if the owner has failed.
  [[nodiscard]] std::span<const double> origins(int side) const {
    const double* first = message_ + shape_.origins_at(side);
    return {first, first + (message_[0] < 0 ? 0 : shape_.columns)};
  }

  /// The columns of Z are equations, and those of Z^T unknowns.
  void write_message() {
    std::vector<int>& equations = ring_.equations_;
    equations.resize(own_->factors.order);
    std::ranges::copy(own_->origin, equations.begin());
    follow_row_exchanges(own_->factors, equations);
    for (int side = 0; side < shape_.sides; ++side) {
      std::copy_n(side == 0 ? equations.data() : own_->origin.data(), shape_.columns,
                  message_ + shape_.origins_at(side));
      ring_.inverter_.copy_factor(own_->factors, side, part(shape_.triangle_at(side)),
                                  part(shape_.multipliers_at(side)));
    }
  }

  void pass_message() {
    if (shape_.columns == 0) return;
    if (own_ != nullptr && failure_) message_[0] = -1;
    const int from = rank_ + 1 == layout_.ring.last ? layout_.ring.first : rank_ + 1;
    if (own_ == nullptr) receive(message_, shape_.message_size(), from, kElementTag);
    if (after(rank_) == layout_.owner(k_)) return;
    send(message_, shape_.message_size(), after(rank_), kElementTag);
    transport_.wait(0);
  }

  /// Visits the rows that were carried into panel k, beside their place in a message. They end
  /// above row `end`.
  template <class Visit>
  void for_carried(int k, int end, double* message, Visit visit) const {
    const int rows = front_.carried_into(k);
    const int columns = layout_.order() - front_.firsts[k];
    for (int side = 0; side < shape_.sides; ++side) {
      visit(rows, columns, z_.from(end - rows, front_.firsts[k]).sides[side],
            Strided<double>{message, rows}.from(0, side * columns));
    }
  }
  /// In a ring of one rank, those rows are already in place.
  [[nodiscard]] Index carried_size(int k) const {
    if (layout_.ring.size() == 1) return 0;
    return Index{shape_.sides} * front_.carried_into(k) * (layout_.order() - front_.firsts[k]);
  }

  void send_carried() {
    if (carried_size(k_) == 0) return;
    for_carried(k_, z_.top(k_), ring_.carried_.data(), copy_rectangle);
    send(ring_.carried_.data(), carried_size(k_), layout_.owner(k_ - 1), kForwardTag);
  }

  void receive_carried() {
    if (carried_size(k_ + 1) == 0) return;
    double* values = ring_.received_.data();
    receive(values, carried_size(k_ + 1), layout_.owner(k_ + 1), kForwardTag);
    for_carried(k_ + 1, z_.top(k_ + 1), values,
                [](int rows, int columns, Strided<double> in_z, Strided<double> in_message) {
                  copy_rectangle(rows, columns, in_message, in_z);
                });
  }

  void multiply() {
    const int pivots = shape_.pivots;
    if (rows_ == 0 || pivots == 0) return;
    std::fill_n(ring_.product_.data(), shape_.product_size(rows_), 0.0);
    ring_.triangle_.resize(pivots);
    for (int side = 0; side < shape_.sides; ++side) {
      const Strided<double> z = z_.from(top_, shape_.first).sides[side];
      const Strided<double> product = shape_.product(ring_.product_.data(), rows_, side);
      ring_.inverter_.subtract_product({rows_, pivots, shape_.tail}, z.from(0, pivots),
                                       part(shape_.multipliers_at(side)), product);
      for (int j = 0; j < pivots; ++j)
        ring_.triangle_[j] = part(shape_.triangle_at(side)).column(j);
      divide_by_triangle({ring_.triangle_.data()}, pivots, 0, rows_, product);
      copy_rectangle(rows_, pivots, product, z);
    }
  }

  /// Z(P, T) is the transpose of Z^T(T, P), and the other way round.
  void take_product(int rank, double* product, int rows) const {
    const FrontInverse head = z_.from(top_ - shape_.pivots, 0);
    for (int side = 0; side < shape_.sides; ++side) {
      int done = 0;
      const auto take = [&](int first, int size) {
        copy_transposed(size, shape_.pivots, shape_.product(product, rows, side).from(done, 0),
                        head.sides[1 - side].from(0, first));
        done += size;
      };
      if (rank == rank_) take(front_.firsts[k_ + 1], front_.carried_into(k_ + 1));
      for (int block = k_ + 1; block < layout_.blocks(); ++block) {
        if (layout_.owner(block) == rank) take(layout_.start(block), layout_.columns(block));
      }
    }
  }

  void collect_products() {
    if (shape_.pivots == 0) return;
    take_product(rank_, ring_.product_.data(), rows_);
    for (int rank = after(rank_); rank != rank_; rank = after(rank)) {
      const int rows = rows_after(layout_, k_, rank);
      if (rows == 0) continue;
      receive(ring_.received_.data(), shape_.product_size(rows), rank, kBackwardTag);
      take_product(rank, ring_.received_.data(), rows);
    }
  }

  void complete_corner() {
    const int pivots = shape_.pivots;
    if (pivots == 0) return;
    ring_.inverter_.complete_rows(
        own_->factors,
        {part(shape_.multipliers_at(0)), part(shape_.multipliers_at(shape_.sides - 1))},
        z_.from(top_ - pivots, shape_.first));
  }

  /// The rows of one side move as the columns of the other do.
  void undo_pivoting() {
    const int top = top_ - (own_ != nullptr ? shape_.pivots : 0);
    const int rows = z_.bottom() - top;
    const int columns = shape_.columns;
    const Strided<double> aside{ring_.received_.data(), rows};
    for (int side = 0; columns > 0 && side < shape_.sides; ++side) {
      const Strided<double> z = z_.from(top, shape_.first).sides[side];
      if (const auto to = origins(side); !std::ranges::is_sorted(to)) {
        copy_rectangle(rows, columns, z, aside);
        for (int j = 0; j < columns; ++j)
          std::copy_n(aside.column(j), rows, z.column(static_cast<int>(to[j])));
      }
      const auto to = origins(shape_.sides - 1 - side);
      if (own_ == nullptr || std::ranges::is_sorted(to)) continue;
      for (int j = 0; j < shape_.pivots + shape_.tail; ++j) {
        std::copy_n(z.column(j), columns, aside.data);
        for (int i = 0; i < columns; ++i) z.column(j)[static_cast<int>(to[i])] = aside.data[i];
      }
    }
  }

  RingInverter& ring_;
  Transport& transport_;
  const FactoredRing& front_;
  const FrontLayout& layout_;
  const WideInverse& z_;
  PanelShape shape_;
  int k_, rank_;
  const PanelFactors* own_;
  /// This rank's rows of T.
  int top_, rows_;
  double* message_;
  std::exception_ptr& failure_;
};

RingInverter::RingInverter(const Communicator& comm, ThreadPool& threads,
                           const std::function<bool()>& stop)
    : comm_(comm), stop_(stop) {
  inverter_.threads = &threads;
}

void RingInverter::prepare(const FactoredRing& front, const WideInverse& z) {
  // Another rank may have one more block, and two of ours may be short.
  const int most_rows = z.bottom() + 3 * front.layout.width;
  for (int k = 0; k < front.layout.panels(); ++k) {
    const PanelShape shape(front, k, z.sides());
    const Index carried = Index{z.sides()} * front.layout.order() *
                          std::max(front.carried_into(k), front.carried_into(k + 1));
    room_for(panel_, local_size(shape.message_size()));
    room_for(product_, local_size(shape.product_size(most_rows)));
    room_for(carried_, local_size(carried));
    room_for(received_,
             std::max({shape.product_size(most_rows), carried, Index{most_rows} * shape.columns}));
  }
}

void RingInverter::run(const FactoredRing& front, const WideInverse& z,
                       std::exception_ptr& failure) {
  auto own = front.panels.rbegin();
  for (int k = front.layout.panels() - 1; k >= 0; --k) {
    const bool owns = front.layout.owner(k) == comm_.rank();
    Step(*this, front, z, k, owns ? &*own++ : nullptr, failure).run();
  }
  comm_.wait();
}

}  // namespace tricycle::detail
