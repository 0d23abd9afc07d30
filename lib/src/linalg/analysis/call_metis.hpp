#pragma once

#include <metis.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <mutex>
#include <new>

#include "tricycle/error.hpp"

namespace tricycle::detail {

/// METIS seeds and draws from the C library's random numbers, and sets handlers for two signals
/// that it does not restore exactly. This lets one thread at a time do that, and puts everything
/// back.
class MetisGuard {
 public:
  MetisGuard() : lock_(mutex()), random_state_(initstate(1, own_state_.data(), own_state_.size())) {
    sigaction(SIGTERM, nullptr, &on_terminate_);
    sigaction(SIGABRT, nullptr, &on_abort_);
  }
  ~MetisGuard() {
    sigaction(SIGTERM, &on_terminate_, nullptr);
    sigaction(SIGABRT, &on_abort_, nullptr);
    setstate(random_state_);
  }
  MetisGuard(const MetisGuard&) = delete;
  MetisGuard& operator=(const MetisGuard&) = delete;

 private:
  static std::mutex& mutex() {
    static std::mutex shared;
    return shared;
  }

  std::scoped_lock<std::mutex> lock_;
  alignas(8) std::array<char, 128> own_state_{};
  char* random_state_;
  struct sigaction on_terminate_ {};
  struct sigaction on_abort_ {};
};

/// Runs a routine of METIS. Returns false if a SIGTERM cut it short, which the program then gets.
template <class Call>
bool call_metis(Call call) {
  int status = METIS_OK;
  {
    const MetisGuard guard;
    status = call();
  }
  if (status == METIS_ERROR) {
    std::raise(SIGTERM);
    return false;
  }
  if (status == METIS_ERROR_MEMORY) throw std::bad_alloc();
  if (status != METIS_OK) throw Error("METIS refused the graph");
  return true;
}

}  // namespace tricycle::detail
