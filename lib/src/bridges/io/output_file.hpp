#pragma once

#include <cstdio>
#include <string>
#include <string_view>
#include <vector>

namespace tricycle::detail {

/// A file that appears whole or not at all: it is written beside its place, then renamed. Where
/// the file system allows, the draft has no name until it is whole, so that even a process that is
/// killed leaves nothing behind. A device or pipe, such as /dev/stdout, is written directly.
class OutputFile {
 public:
  /// Throws InputError unless the file could be written. Leaves nothing behind.
  static void require_writable(const std::string& path);

  /// Throws InputError.
  explicit OutputFile(std::string path);
  /// Removes what was written, unless it was committed.
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  /// Never throws; `commit` reports a failed write.
  void write(std::string_view text);
  /// Throws Error, and leaves any earlier file as it was, if anything failed.
  void commit();

 private:
  std::string path_;
  std::string target_;
  std::string draft_;
  std::FILE* file_ = nullptr;
  bool nameless_ = false;
  int error_ = 0;
};

/// Throws InputError unless each output can be written and is neither an input nor another output.
/// Empty paths are passed over.
void require_outputs(const std::vector<std::string>& outputs, std::vector<std::string> inputs);

void write_file(const std::string& path, std::string_view text);

}  // namespace tricycle::detail
