#include "io/output_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <utility>

#include "core/text.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

namespace fs = std::filesystem;

std::string cannot_write(const std::string& path, int error) {
  return concat(path, ": cannot write: ", std::strerror(error));
}

/// /dev/stdout can lead to an ordinary file, which renaming would take from under the shell.
bool is_stream(const std::string& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored) || path == "/dev/stdout" || path == "/dev/stderr";
}

std::string link_to(int descriptor) {
  return concat("/proc/self/fd/", descriptor);
}

/// A file in the folder that vanishes with the process unless it is given a name. Null if the
/// system has no such files.
std::FILE* open_nameless([[maybe_unused]] const fs::path& folder) {
#ifdef O_TMPFILE
  const int descriptor = open(folder.empty() ? "." : folder.c_str(), O_TMPFILE | O_WRONLY, 0666);
  if (descriptor < 0) return nullptr;
  std::FILE* file =
      access(link_to(descriptor).c_str(), F_OK) == 0 ? fdopen(descriptor, "w") : nullptr;
  if (file == nullptr) close(descriptor);
  return file;
#else
  return nullptr;
#endif
}

}  // namespace

void OutputFile::require_writable(const std::string& path) {
  if (!is_stream(path)) {
    const OutputFile trial(path);
  } else if (access(path.c_str(), W_OK) != 0) {
    throw InputError(cannot_write(path, errno));
  }
}

OutputFile::OutputFile(std::string path) : path_(std::move(path)), target_(path_) {
  std::error_code ignored;
  if (path_.empty()) throw InputError("the name of an output file is empty");
  if (fs::is_directory(path_, ignored)) throw InputError(cannot_write(path_, EISDIR));
  if (is_stream(path_)) {
    file_ = std::fopen(path_.c_str(), "a");
  } else {
    if (fs::exists(path_, ignored)) {
      if (access(path_.c_str(), W_OK) != 0) throw InputError(cannot_write(path_, errno));
      target_ = fs::canonical(path_, ignored);
    }
    draft_ = fs::path(target_).replace_filename(concat(".tricycle-", getpid(), "-", this, ".part"));
    file_ = open_nameless(fs::path(target_).parent_path());
    nameless_ = file_ != nullptr;
    if (!nameless_) file_ = std::fopen(draft_.c_str(), "wx");
  }
  if (file_ == nullptr) throw InputError(cannot_write(path_, errno));
}

OutputFile::~OutputFile() {
  if (file_ != nullptr) (void)std::fclose(file_);
  if (!draft_.empty()) (void)std::remove(draft_.c_str());
}

void OutputFile::write(std::string_view text) {
  if (error_ == 0 && std::fwrite(text.data(), 1, text.size(), file_) != text.size()) error_ = errno;
}

void OutputFile::commit() {
  if (nameless_ && error_ == 0 &&
      (std::fflush(file_) != 0 || linkat(AT_FDCWD, link_to(fileno(file_)).c_str(), AT_FDCWD,
                                         draft_.c_str(), AT_SYMLINK_FOLLOW) != 0)) {
    error_ = errno;
  }
  if (std::fclose(std::exchange(file_, nullptr)) != 0 && error_ == 0) error_ = errno;
  if (error_ == 0 && !draft_.empty()) {
    std::error_code absent;
    const fs::file_status earlier = fs::status(target_, absent);
    if (!absent) fs::permissions(draft_, earlier.permissions(), absent);
    if (std::rename(draft_.c_str(), target_.c_str()) != 0) error_ = errno;
  }
  if (error_ != 0) throw Error(cannot_write(path_, error_));
  draft_.clear();
}

void require_outputs(const std::vector<std::string>& outputs, std::vector<std::string> inputs) {
  const auto resolved = [](const std::string& path) {
    std::error_code ignored;
    return fs::weakly_canonical(fs::absolute(path, ignored), ignored);
  };
  for (const std::string& output : outputs) {
    if (output.empty()) continue;
    OutputFile::require_writable(output);
    if (is_stream(output)) continue;
    for (const std::string& other : inputs) {
      if (!other.empty() && resolved(other) == resolved(output)) {
        throw InputError(concat(output, ": writing it would overwrite another file of this run"));
      }
    }
    inputs.push_back(output);
  }
}

void write_file(const std::string& path, std::string_view text) {
  OutputFile file(path);
  file.write(text);
  file.commit();
}

}  // namespace tricycle::detail
