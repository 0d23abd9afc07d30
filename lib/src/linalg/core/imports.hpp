// Changes which function a loaded library reaches when it calls one of another library by name.
#pragma once

#include <atomic>
#include <span>

namespace tricycle::detail {

struct Redirection {
  const char* name;
  void* replacement;
  /// Gets the function that the replacement should pass other callers on to. That is the usual one
  /// of this name, or the replacement of another copy of Tricycle in the process.
  std::atomic<void*>* next;
};

/// Rewrites the table of imports of the ELF object that holds `address`, and of no other. The code
/// of the replacements then stays loaded for good. Throws Error if the table cannot be written.
void redirect_imports(const void* address, std::span<const Redirection> redirections);

}  // namespace tricycle::detail
