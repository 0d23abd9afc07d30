#pragma once

#include <cstdio>
#include <functional>
#include <memory>
#include <string>

struct ASL;

namespace tricycle::detail {

struct NlModel;

/// A .nl file that one of ASL's readers has read.
class AslFile {
 public:
  /// `kind` is for ASL_alloc, and `reader` takes the file and the flags. Throws InputError.
  AslFile(const std::string& path, int kind, const std::function<int(ASL*, FILE*, int)>& reader);

  [[nodiscard]] ASL* get() const { return asl_.get(); }
  /// All but the means to evaluate the functions.
  [[nodiscard]] NlModel describe() const;

 private:
  std::unique_ptr<ASL, void (*)(ASL*)> asl_;
};

}  // namespace tricycle::detail
