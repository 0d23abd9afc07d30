#include "ampl/imported_functions.hpp"

#include <cstdlib>

#include "core/text.hpp"

// ASL's headers define printf, exit, real, and a macro for each field, so they come last.
#define NO_STDIO1
#include <asl.h>

namespace tricycle::detail {
namespace {

/// What all the functions of a model share.
struct Libraries {
  std::unique_ptr<ASL, void (*)(ASL*)> asl{ASL_alloc(ASL_read_fg),
                                           [](ASL* own) { ASL_free(&own); }};
  std::vector<std::string> texts;
};

/// Calls a function in the way that ASL's funcadd.h describes.
class LibraryFunction final : public ImportedFunction {
 public:
  LibraryFunction(std::shared_ptr<Libraries> libraries, const func_info& info)
      : libraries_(std::move(libraries)), info_(info) {}

  double call(std::span<const Argument> arguments, std::span<double> first,
              std::span<double> second) override {
    const auto failed = [&] {
      std::ranges::fill(first, NAN);
      std::ranges::fill(second, NAN);
      return NAN;
    };
    if (!take(arguments)) return failed();
    std::ranges::fill(first, 0);
    std::ranges::fill(second, 0);
    TMInfo scratch{};
    arglist list{};
    list.n = list.nin = count(arguments);
    list.nr = count(reals_);
    list.nsin = count(texts_);
    list.at = places_.data();
    list.ra = reals_.data();
    list.sa = texts_.data();
    list.dig = is_constant_.data();
    list.derivs = first.empty() ? nullptr : first.data();
    list.hes = second.empty() ? nullptr : second.data();
    list.funcinfo = info_.funcinfo;
    list.AE = libraries_->asl->i.ae;
    list.TMI = &scratch;
    const double value = info_.funcp(&list);
    const bool has_error = list.Errmsg != nullptr;
    // A message that starts with a double quote says that only the second derivatives failed.
    const bool only_second = has_error && list.Errmsg[0] == '"';
    for (TMInfo* block = scratch.u.prev; block != nullptr;)
      std::free(std::exchange(block, block->u.prev));
    if (only_second) std::ranges::fill(second, NAN);
    return has_error && !only_second ? failed() : value;
  }

 private:
  /// Returns false if an argument is undefined, which a library need not expect.
  bool take(std::span<const Argument> arguments) {
    places_.clear();
    reals_.clear();
    texts_.clear();
    is_constant_.clear();
    for (const auto& [value, is_text, varies] : arguments) {
      if (std::isnan(value)) return false;
      places_.push_back(is_text ? -1 - count(texts_) : count(reals_));
      if (is_text) {
        texts_.push_back(libraries_->texts.at(static_cast<std::size_t>(value)).c_str());
      } else {
        reals_.push_back(value);
        is_constant_.push_back(varies ? 0 : 1);
      }
    }
    return true;
  }

  std::shared_ptr<Libraries> libraries_;
  const func_info& info_;
  std::vector<int> places_;
  std::vector<double> reals_;
  std::vector<const char*> texts_;
  std::vector<char> is_constant_;
};

void require_fit(const std::string& path, const NlFile::Import& import, const func_info* info) {
  const std::string start = concat(path, ": the imported function ", import.name);
  if (info == nullptr) throw InputError(start + " is missing; name its library in AMPLFUNC");
  // A negative count n means at least -(n + 1) arguments.
  const bool exact = info->nargs >= 0;
  const int least = exact ? info->nargs : -(info->nargs + 1);
  if (import.fewest_arguments < least || (exact && import.most_arguments > least)) {
    throw InputError(
        concat(start, " takes ", exact ? "" : "at least ", least, " arguments, but is called with ",
               import.fewest_arguments < least ? import.fewest_arguments : import.most_arguments));
  }
  if (import.gets_text && (info->ftype & FUNCADD_STRING_ARGS) == 0)
    throw InputError(start + " takes no strings, but is called with one");
}

}  // namespace

void load_imported_functions(const std::string& path, NlFile& file) {
  file.functions.imported.resize(file.imports.size());
  std::shared_ptr<Libraries> libraries;
  for (int i = 0; i < count(file.imports); ++i) {
    const NlFile::Import& import = file.imports[i];
    if (import.most_arguments < 0) continue;
    if (!libraries) {
      libraries = std::make_shared<Libraries>();
      libraries->texts = file.texts;
      func_add(libraries->asl.get());
    }
    const func_info* info = func_lookup(libraries->asl.get(), import.name.c_str(), 0);
    require_fit(path, import, info);
    file.functions.imported[i] = std::make_shared<LibraryFunction>(libraries, *info);
  }
}

}  // namespace tricycle::detail
