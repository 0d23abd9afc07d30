#include "mpi/mpi_transport.hpp"

#include <map>

namespace tricycle::detail {
namespace {

/// The operation behind sum_and_max. An item is the whole list, after the number of sums.
void combine(void* in, void* in_out, int* items, MPI_Datatype* type) {
  int bytes = 0;
  MPI_Type_size(*type, &bytes);
  const int length = bytes / static_cast<int>(sizeof(double));
  const auto* from = static_cast<const double*>(in);
  auto* to = static_cast<double*>(in_out);
  for (int item = 0; item < *items; ++item, from += length, to += length) {
    const int sums = static_cast<int>(from[0]);
    for (int i = 1; i < length; ++i) to[i] = i <= sums ? from[i] + to[i] : std::max(from[i], to[i]);
  }
}

class MpiTransport final : public Transport {
 public:
  /// Takes over `comm`.
  MpiTransport(MPI_Comm comm, const Backends* backends) : comm_(comm), backends_(backends) {
    // No return code is checked, so a failed call must not return.
    MPI_Comm_set_errhandler(comm_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(comm_, &rank_);
    MPI_Comm_size(comm_, &size_);
  }
  ~MpiTransport() override {
    int finished = 0;
    MPI_Finalized(&finished);
    if (finished != 0) return;
    for (auto& [bytes, type] : types_) MPI_Type_free(&type);
    if (sum_and_max_ != MPI_OP_NULL) MPI_Op_free(&sum_and_max_);
    MPI_Comm_free(&comm_);
  }
  MpiTransport(const MpiTransport&) = delete;
  MpiTransport& operator=(const MpiTransport&) = delete;

  [[nodiscard]] MPI_Comm get() const { return comm_; }
  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }
  [[nodiscard]] const Backends* backends() const override { return backends_; }
  [[nodiscard]] double seconds() const override { return MPI_Wtime(); }

  [[nodiscard]] std::unique_ptr<Transport> duplicate() const override {
    return over_mpi(comm_, backends_);
  }
  [[nodiscard]] std::unique_ptr<Transport> split(int color) const override {
    MPI_Comm part = MPI_COMM_NULL;
    MPI_Comm_split(comm_, color, rank_, &part);
    return std::make_unique<MpiTransport>(part, backends_);
  }

  void reduce(void* values, int count, Number number, Op op) override {
    MPI_Datatype type = number == Number::real      ? MPI_DOUBLE
                        : number == Number::integer ? MPI_INT
                                                    : MPI_INT64_T;
    MPI_Op operation = op == Op::sum   ? MPI_SUM
                       : op == Op::max ? MPI_MAX
                       : op == Op::min ? MPI_MIN
                                       : MPI_BAND;
    MPI_Allreduce(MPI_IN_PLACE, values, count, type, operation, comm_);
  }
  void sum_and_max(std::span<double> values, int sums) override {
    if (sum_and_max_ == MPI_OP_NULL) MPI_Op_create(combine, 1, &sum_and_max_);
    list_.assign(1, sums);
    list_.insert(list_.end(), values.begin(), values.end());
    MPI_Allreduce(MPI_IN_PLACE, list_.data(), 1, type_of(list_.size() * sizeof(double)),
                  sum_and_max_, comm_);
    std::copy(list_.begin() + 1, list_.end(), values.begin());
  }
  void broadcast(Buffer items, int root) override {
    MPI_Bcast(items.data, items.count, type_of(items.size), root, comm_);
  }
  void all_gather(Buffer own, void* all, const int* counts, const int* starts) override {
    MPI_Datatype type = type_of(own.size);
    if (counts == nullptr) {
      MPI_Allgather(own.data, own.count, type, all, own.count, type, comm_);
    } else {
      MPI_Allgatherv(own.data, own.count, type, all, counts, starts, type, comm_);
    }
  }
  void all_to_all(const int* sent, int* received) override {
    MPI_Alltoall(sent, 1, MPI_INT, received, 1, MPI_INT, comm_);
  }

  void start_send(Buffer items, int to, Tag tag) override {
    MPI_Isend(items.data, items.count, type_of(items.size), to, tag, comm_,
              &requests_.emplace_back());
  }
  void start_receive(Buffer items, int from, Tag tag) override {
    MPI_Irecv(items.data, items.count, type_of(items.size), from, tag, comm_,
              &requests_.emplace_back());
  }
  void wait(int spared) override {
    const int awaited = count(requests_) - spared;
    if (awaited <= 0) return;
    MPI_Waitall(awaited, requests_.data(), MPI_STATUSES_IGNORE);
    requests_.erase(requests_.begin(), requests_.begin() + awaited);
  }
  void progress() override {
    int done = 0;
    if (!requests_.empty())
      MPI_Testall(count(requests_), requests_.data(), &done, MPI_STATUSES_IGNORE);
  }
  void hand_over(Buffer items, int to, Tag tag) override {
    MPI_Ssend(items.data, items.count, type_of(items.size), to, tag, comm_);
  }
  void receive(Buffer items, int from, Tag tag) override {
    // MPI reports a message that is cut short as an error.
    const bool discards = items.count == 0;
    if (discards) MPI_Comm_set_errhandler(comm_, MPI_ERRORS_RETURN);
    MPI_Recv(items.data, items.count, type_of(items.size), from, tag, comm_, MPI_STATUS_IGNORE);
    if (discards) MPI_Comm_set_errhandler(comm_, MPI_ERRORS_ARE_FATAL);
  }

 private:
  /// Counting whole items, not bytes, lets a message exceed 2 GB.
  MPI_Datatype type_of(std::size_t bytes) {
    if (bytes == sizeof(double)) return MPI_UINT64_T;
    const auto [entry, is_new] = types_.try_emplace(bytes);
    if (is_new) {
      MPI_Type_contiguous(static_cast<int>(bytes), MPI_BYTE, &entry->second);
      MPI_Type_commit(&entry->second);
    }
    return entry->second;
  }

  MPI_Comm comm_;
  const Backends* backends_;
  int rank_ = 0;
  int size_ = 1;
  std::map<std::size_t, MPI_Datatype> types_;
  MPI_Op sum_and_max_ = MPI_OP_NULL;
  std::vector<double> list_;
  std::vector<MPI_Request> requests_;
};

}  // namespace

std::unique_ptr<Transport> over_mpi(MPI_Comm comm, const Backends* backends) {
  int started = 0;
  MPI_Initialized(&started);
  if (started == 0) {
    throw InputError("MPI is not running: make a tricycle::Environment or call PetscInitialize");
  }
  if (comm == MPI_COMM_NULL) throw InputError("the communicator is MPI_COMM_NULL");
  MPI_Comm copy = MPI_COMM_NULL;
  MPI_Comm_dup(comm, &copy);
  return std::make_unique<MpiTransport>(copy, backends);
}

MPI_Comm mpi_of(const Communicator& comm) {
  return dynamic_cast<const MpiTransport&>(comm.transport()).get();
}

}  // namespace tricycle::detail
