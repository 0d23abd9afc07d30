#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

struct gzFile_s;

namespace tricycle::detail {

/// The bytes of a file, unzipped if it is gzipped. Throws InputError, naming the file.
class ByteSource {
 public:
  explicit ByteSource(std::string path);
  ~ByteSource();
  ByteSource(const ByteSource&) = delete;
  ByteSource& operator=(const ByteSource&) = delete;

  [[nodiscard]] const std::string& path() const { return path_; }
  /// Returns how many bytes it read: fewer than asked only at the end of the file.
  std::size_t read(std::span<char> bytes);

 private:
  std::string path_;
  gzFile_s* file_;
};

}  // namespace tricycle::detail
