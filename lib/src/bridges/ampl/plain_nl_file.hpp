#pragma once

#include <string>

namespace tricycle::detail {

/// A .nl file in the form that ASL needs. A text file that an editor has left with a byte-order
/// mark, with blank lines, or with no last newline is copied to a temporary file without
/// them. Any other file is used as it is.
class PlainNlFile {
 public:
  /// Throws InputError.
  PlainNlFile(const std::string& original, bool is_plain);
  ~PlainNlFile();
  PlainNlFile(const PlainNlFile&) = delete;
  PlainNlFile& operator=(const PlainNlFile&) = delete;

  [[nodiscard]] const std::string& path() const { return copy_.empty() ? original_ : copy_; }
  /// The message with the original's name in the place of the copy's.
  [[nodiscard]] std::string about_original(std::string message) const;

 private:
  std::string original_, copy_;
};

}  // namespace tricycle::detail
