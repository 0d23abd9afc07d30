// The functions of tricycle/optimize.h, which turn exceptions into codes and messages.
#include <new>
#include <optional>

#include "embed/session.hpp"

using tricycle::InputError;
using tricycle::detail::NlpSession;

struct tricycle_nlp {
  std::optional<NlpSession> session;
  std::string text;
  const char* message = "";

  template <class Work>
  int guarded(const Work& work) noexcept {
    try {
      try {
        message = "";
        return work();
      } catch (const InputError& error) {
        message = (text = error.what()).c_str();
        return TRICYCLE_NLP_BAD_INPUT;
      } catch (const std::bad_alloc&) {
        throw;
      } catch (const std::exception& error) {
        message = (text = error.what()).c_str();
      }
    } catch (const std::bad_alloc&) {
      message = "out of memory";
    } catch (...) {
      message = "a callback threw an exception";
    }
    return TRICYCLE_NLP_FAILURE;
  }
};

namespace {

template <class T>
const T& required(const T* argument, const char* name) {
  if (argument == nullptr) throw InputError(std::string(name) + " is NULL");
  return *argument;
}

/// A solver that could not be created keeps the message that says why.
template <class Work>
int in_session(tricycle_nlp* solver, const Work& work) {
  if (solver == nullptr || !solver->session) return TRICYCLE_NLP_BAD_INPUT;
  return solver->guarded([&] { return work(*solver->session); });
}

}  // namespace

int tricycle_nlp_create(const tricycle_nlp_problem* problem, tricycle_nlp** solver) {
  if (solver == nullptr) return TRICYCLE_NLP_BAD_INPUT;
  *solver = new (std::nothrow) tricycle_nlp;
  if (*solver == nullptr) return TRICYCLE_NLP_FAILURE;
  return (*solver)->guarded([&] {
    (*solver)->session.emplace(required(problem, "problem"));
    return TRICYCLE_NLP_SUCCESS;
  });
}

void tricycle_nlp_destroy(tricycle_nlp* solver) {
  delete solver;
}

int tricycle_nlp_set_option(tricycle_nlp* solver, const char* name, const char* value) {
  return in_session(solver, [&](NlpSession& session) {
    const bool acts = session.set_option(&required(name, "name"), &required(value, "value"));
    return acts ? TRICYCLE_NLP_SUCCESS : TRICYCLE_NLP_NO_EFFECT;
  });
}

int tricycle_nlp_set_scaling(tricycle_nlp* solver, double objective, const double* x,
                             const double* g) {
  return in_session(solver, [&](NlpSession& session) {
    session.set_scaling(objective, x, g);
    return TRICYCLE_NLP_SUCCESS;
  });
}

int tricycle_nlp_solve(tricycle_nlp* solver, const tricycle_nlp_bounds* bounds,
                       const tricycle_nlp_point* point, const tricycle_nlp_monitor* monitor,
                       tricycle_nlp_result* result) {
  return in_session(solver, [&](NlpSession& session) {
    const tricycle::NlpResult& outcome =
        session.solve(required(bounds, "bounds"), required(point, "point"),
                      monitor != nullptr ? *monitor : tricycle_nlp_monitor{});
    if (result != nullptr) *result = session.summary();
    solver->message = outcome.message.c_str();
    return outcome.solved() ? TRICYCLE_NLP_SUCCESS : TRICYCLE_NLP_NOT_SOLVED;
  });
}

int tricycle_nlp_iterate(tricycle_nlp* solver, const tricycle_nlp_point* point) {
  return in_session(solver, [&](NlpSession& session) {
    session.write_iterate(required(point, "point"));
    return TRICYCLE_NLP_SUCCESS;
  });
}

const char* tricycle_nlp_message(const tricycle_nlp* solver) {
  return solver != nullptr ? solver->message : "there is no solver";
}
