#include "core/communicator.hpp"

#include <chrono>
#include <new>

#include "core/out_of_memory.hpp"
#include "core/text.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

constexpr char kInput = 'i';
constexpr char kStopped = 's';
constexpr char kMemory = 'm';
constexpr char kOther = 'e';

/// The kind of an exception as one letter, then its message.
std::string encode(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const InputError& error) {
    return kInput + std::string(error.what());
  } catch (const Interrupted& error) {
    return kStopped + std::string(error.what());
  } catch (const OutOfMemory& error) {
    return kMemory + std::string(error.what());
  } catch (const std::bad_alloc&) {
    return kMemory + std::string("out of memory");
  } catch (const std::exception& error) {
    return kOther + std::string(error.what());
  } catch (...) {
    return kOther + std::string("unknown exception");
  }
}

}  // namespace

double wall_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

StageRange even_share(int stages, int part, int parts) {
  if (stages < 1) throw InputError(concat("the number of stages is ", stages));
  const auto start = [&](Index p) { return static_cast<int>((p * stages + parts - 1) / parts); };
  return {start(part), start(part + 1)};
}

Communicator::Communicator(std::unique_ptr<Transport> transport)
    : transport_(std::move(transport)),
      rank_(transport_ ? transport_->rank() : 0),
      size_(transport_ ? transport_->size() : 1) {}

Communicator::Communicator(const Communicator& parent, int color)
    : Communicator(parent.transport_ ? parent.transport_->split(color) : nullptr) {}

void Communicator::agree(const std::exception_ptr& failure) const {
  int first = failure ? rank_ : size_;
  if (size_ > 1) transport_->reduce(&first, 1, Transport::Number::integer, Op::min);
  if (first == size_) return;
  std::string text = first == rank_ ? encode(failure) : std::string();
  if (size_ > 1) {
    int length = count(text);
    transport_->broadcast(Buffer::of(&length, 1), first);
    text.resize(length);
    transport_->broadcast(Buffer::of(text.data(), length), first);
  }
  ++agreed_failures_;
  if (text[0] == kInput) throw InputError(text.substr(1));
  if (text[0] == kStopped) throw Interrupted(text.substr(1));
  if (text[0] == kMemory) throw OutOfMemory(text.substr(1));
  throw Error(text.substr(1));
}

}  // namespace tricycle::detail
