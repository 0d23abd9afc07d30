#include "analysis/call_metis.hpp"

#include <dlfcn.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <new>
#include <utility>

#include "core/imports.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

using SignalHandler = void (*)(int);

/// What one call of METIS has in place of the process's state. It draws the numbers that `rand`
/// would.
struct MetisState {
  std::array<SignalHandler, NSIG> handlers{};
  random_data generator{};
  alignas(8) std::array<char, 128> generator_state{};
};

thread_local MetisState* metis_state = nullptr;

void private_srand(unsigned seed) {
  srandom_r(seed, &metis_state->generator);
}

int private_rand() {
  std::int32_t number = 0;
  random_r(&metis_state->generator, &number);
  return number;
}

SignalHandler private_signal(int number, SignalHandler handler) {
  return std::exchange(metis_state->handlers[number], handler);
}

/// The handler jumps back to the start of the routine. A routine that has set none cannot go on.
int private_raise(int number) {
  if (metis_state->handlers[number] == nullptr) std::abort();
  metis_state->handlers[number](number);
  return 0;
}

/// Stands in for one function of the C library. `kVariant` tells apart two that have one stand-in.
template <auto kPrivate, int kVariant = 0>
struct StandIn;

template <class Result, class... Arguments, Result (*kPrivate)(Arguments...), int kVariant>
struct StandIn<kPrivate, kVariant> {
  static inline std::atomic<void*> next;

  static Result call(Arguments... arguments) {
    const auto real = reinterpret_cast<decltype(kPrivate)>(next.load());
    return (metis_state != nullptr ? kPrivate : real)(arguments...);
  }
  static Redirection of(const char* name) { return {name, reinterpret_cast<void*>(call), &next}; }
};

void confine_metis() {
  // In strict C, glibc's header turns `signal` into the second name.
  const std::array redirections{
      StandIn<private_signal>::of("signal"), StandIn<private_signal, 1>::of("__sysv_signal"),
      StandIn<private_raise>::of("raise"), StandIn<private_rand>::of("rand"),
      StandIn<private_srand>::of("srand")};
  redirect_imports(metis_code(), redirections);
  // From METIS 5.2 on, the calls are in GKlib, which may be a library of its own.
  Dl_info metis{};
  void* library = dladdr(metis_code(), &metis) != 0
                      ? dlopen(metis.dli_fname, RTLD_LAZY | RTLD_NOLOAD)
                      : nullptr;
  if (const void* trap = library != nullptr ? dlsym(library, "gk_sigtrap") : nullptr)
    redirect_imports(trap, redirections);
}

}  // namespace

[[gnu::weak]] const void* metis_code() {
  return reinterpret_cast<const void*>(&METIS_NodeND);
}

void call_metis(const std::function<int()>& call) {
  // Some builds of METIS keep a generator, or their record of memory, in global variables.
  static std::mutex turn;
  const std::scoped_lock lock(turn);
  [[maybe_unused]] static const bool confined = (confine_metis(), true);

  MetisState state;
  initstate_r(1, state.generator_state.data(), state.generator_state.size(), &state.generator);
  const auto leave = [](MetisState*) { metis_state = nullptr; };
  const std::unique_ptr<MetisState, decltype(leave)> until_the_end(metis_state = &state);
  const int status = call();
  if (status == METIS_ERROR_MEMORY) throw std::bad_alloc();
  if (status != METIS_OK) throw Error("METIS refused the graph");
}

}  // namespace tricycle::detail
