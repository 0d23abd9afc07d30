#include "simulator/metered_transport.hpp"

#include <mpi.h>

#include <ctime>

#include "core/hash.hpp"

namespace tricycle::simulator {
namespace {

using detail::Buffer;
using detail::Tag;
using detail::Transport;
using Call = Meter::Call;

#ifdef SMPI_H
double processor_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}
void charge(double seconds) {
  // The platform's hosts do 1e9 flops a second.
  if (seconds > 0) smpi_execute_flops(1e9 * seconds);
}
#else
// With a real MPI, time passes by itself.
double processor_seconds() {
  return MPI_Wtime();
}
void charge(double /*seconds*/) {}
#endif

/// What two readings of the clock differ by with nothing between them.
double clock_overhead() {
  static const double overhead = [] {
    double least = 1;
    for (int trial = 0; trial < 1000; ++trial) {
      const double before = processor_seconds();
      least = std::min(least, processor_seconds() - before);
    }
    return least;
  }();
  return overhead;
}

class MeteredTransport final : public Transport {
 public:
  MeteredTransport(std::unique_ptr<Transport> inner, Meter& meter)
      : inner_(std::move(inner)), meter_(meter) {}

  [[nodiscard]] int rank() const override { return inner_->rank(); }
  [[nodiscard]] int size() const override { return inner_->size(); }
  [[nodiscard]] const detail::Backends* backends() const override { return nullptr; }
  [[nodiscard]] double seconds() const override { return inner_->seconds(); }

  [[nodiscard]] std::unique_ptr<Transport> duplicate() const override {
    const Paused paused(meter_, Call::collective);
    return metered(inner_->duplicate(), meter_);
  }
  [[nodiscard]] std::unique_ptr<Transport> split(int color) const override {
    const Paused paused(meter_, Call::collective);
    return metered(inner_->split(color), meter_);
  }
  void reduce(void* values, int count, Number number, detail::Op op) override {
    const Paused paused(meter_, Call::collective);
    inner_->reduce(values, count, number, op);
  }
  void sum_and_max(std::span<double> values, int sums) override {
    const Paused paused(meter_, Call::collective);
    inner_->sum_and_max(values, sums);
  }
  void broadcast(Buffer items, int root) override {
    const Paused paused(meter_, Call::collective);
    inner_->broadcast(items, root);
  }
  void all_gather(Buffer own, void* all, const int* counts, const int* starts) override {
    const Paused paused(meter_, Call::collective);
    inner_->all_gather(own, all, counts, starts);
  }
  /// Bruck's algorithm, which MPI libraries use for short items. SimGrid's own would send a message
  /// from every rank to every other.
  void all_to_all(const int* sent, int* received) override {
    const Paused paused(meter_, Call::collective);
    const int ranks = size();
    // Item i has to travel i ranks onward, and makes one hop for each bit of i.
    std::vector<int> items(ranks);
    for (int i = 0; i < ranks; ++i) items[i] = sent[(rank() + i) % ranks];
    for (int hop = 1; hop < ranks; hop *= 2) {
      std::vector<int> leaving;
      for (int i = hop; i < ranks; i = (i + 1) | hop) leaving.push_back(items[i]);
      std::vector<int> coming(leaving.size());
      const int length = detail::count(leaving);
      inner_->start_receive(Buffer::of(coming.data(), length), (rank() + ranks - hop) % ranks,
                            detail::kSetupTag);
      inner_->start_send(Buffer::of(leaving.data(), length), (rank() + hop) % ranks,
                         detail::kSetupTag);
      inner_->wait(0);
      for (int i = hop, k = 0; i < ranks; i = (i + 1) | hop) items[i] = coming[k++];
    }
    for (int i = 0; i < ranks; ++i) received[(rank() + ranks - i) % ranks] = items[i];
  }

  void start_send(Buffer items, int to, Tag tag) override {
    const Paused paused(meter_, Call::send);
    inner_->start_send(items, to, tag);
  }
  void start_receive(Buffer items, int from, Tag tag) override {
    const Paused paused(meter_, Call::other);
    inner_->start_receive(items, from, tag);
  }
  void wait(int spared) override {
    const Paused paused(meter_, Call::other);
    inner_->wait(spared);
  }
#ifdef SMPI_H
  /// Simulated messages travel by themselves.
  void progress() override {}
#else
  void progress() override {
    inner_->progress();
  }
#endif
  void hand_over(Buffer items, int to, Tag tag) override {
    const Paused paused(meter_, Call::send);
    inner_->hand_over(items, to, tag);
  }
  void receive(Buffer items, int from, Tag tag) override {
    const Paused paused(meter_, Call::other);
    inner_->receive(items, from, tag);
  }

 private:
  class Paused {
   public:
    Paused(Meter& meter, Call call) : meter_(meter) { meter.pause(call); }
    ~Paused() { meter_.resume(); }
    Paused(const Paused&) = delete;
    Paused& operator=(const Paused&) = delete;

   private:
    Meter& meter_;
  };

  std::unique_ptr<Transport> inner_;
  Meter& meter_;
};

}  // namespace

void Meter::start() {
  clock_overhead();
  running_ = true;
  reading_ = {};
  next_ = history_ = 0;
  started_ = MPI_Wtime();
  resume();
}

Meter::Reading Meter::stop() {
  pause(Call::other);
  running_ = false;
  reading_.seconds = MPI_Wtime() - started_;
  return reading_;
}

void Meter::pause(Call call) {
  if (!running_) return;
  double seconds = std::max(processor_seconds() - resumed_ - clock_overhead(), 0.0);
  history_ = detail::scramble(history_ + static_cast<std::uint64_t>(call) + 1);
  if (next_ == fastest_.size()) {
    fastest_.emplace_back();
  } else if (fastest_[next_].history == history_) {
    seconds = std::min(seconds, fastest_[next_].seconds);
  }
  fastest_[next_++] = {history_, seconds};
  reading_.computing_seconds += seconds;
  reading_.collectives += call == Call::collective ? 1 : 0;
  reading_.messages += call == Call::send ? 1 : 0;
  charge(seconds);
}

void Meter::resume() {
  if (running_) resumed_ = processor_seconds();
}

std::unique_ptr<Transport> metered(std::unique_ptr<Transport> inner, Meter& meter) {
  return std::make_unique<MeteredTransport>(std::move(inner), meter);
}

}  // namespace tricycle::simulator
