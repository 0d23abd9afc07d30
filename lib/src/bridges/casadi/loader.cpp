// libcasadi_nlpsol_tricycle.so, which CasADi finds on CASADIPATH when it is asked for "tricycle".
//
// A plug-in derives from CasADi's internal classes, whose layout changes even between patch
// releases. So each release has a plug-in of its own in this folder. This library uses no header of
// CasADi: it asks the CasADi that called it what it is, and hands over to the plug-in that fits.
#include <dlfcn.h>

#include <cstring>
#include <stdexcept>
#include <string>

namespace {

[[noreturn]] void refuse(const std::string& version, const std::string& reason) {
  const std::string built = TRICYCLE_CASADI_RELEASES;
  throw std::runtime_error(
      "Tricycle's plug-in cannot run in this CasADi " + version + ": " + reason + ". " +
      (built.empty() ? "This Tricycle was built without CasADi's headers; use ./dev wheel. "
                     : "It was built for these releases from PyPI: " + built + ". ") +
      "In any CasADi, the solver \"ipopt\" can use Tricycle as its linear solver: see "
      "tricycle_solver.ipopt_options.");
}

std::string library_at(const void* address) {
  Dl_info found{};
  return dladdr(address, &found) != 0 ? found.dli_fname : "";
}

/// Calls a function of casadi::CasadiMeta by its mangled name.
std::string ask(void* casadi, const char* symbol) {
  void* function = casadi != nullptr ? dlsym(casadi, symbol) : nullptr;
  return function != nullptr ? reinterpret_cast<const char* (*)()>(function)() : "(unknown)";
}

}  // namespace

extern "C" int casadi_register_nlpsol_tricycle(void* record) {
  static const char anchor = 0;
  const std::string caller = library_at(__builtin_return_address(0));
  void* casadi = dlopen(caller.c_str(), RTLD_LAZY | RTLD_NOLOAD);
  const std::string version = ask(casadi, "_ZN6casadi10CasadiMeta7versionEv");
  if (std::strstr(" " TRICYCLE_CASADI_RELEASES " ", (" " + version + " ").c_str()) == nullptr)
    refuse(version, "there is none for that release");
  const std::string flags = ask(casadi, "_ZN6casadi10CasadiMeta14compiler_flagsEv") + " ";
  for (const char* flag : {"-DCASADI_WITH_THREAD ", "-DCASADI_WITH_THREADSAFE_SYMBOLICS "}) {
    if (flags.find(flag) == std::string::npos)
      refuse(version, "it was compiled with other options");
  }

  // The plug-in names no file of CasADi, since a wheel may need nothing that it does not carry. It
  // finds CasADi's symbols among the global ones.
  dlopen(caller.c_str(), RTLD_LAZY | RTLD_NOLOAD | RTLD_GLOBAL);
  const std::string own = library_at(&anchor);
  const std::string path = own.substr(0, own.rfind('/') + 1) + "tricycle-" + version + ".so";
  void* plugin = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  void* entry = plugin != nullptr ? dlsym(plugin, __func__) : nullptr;
  if (entry == nullptr) refuse(version, dlerror());
  return reinterpret_cast<int (*)(void*)>(entry)(record);
}
