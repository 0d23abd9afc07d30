#include "io/byte_source.hpp"

#include <zlib.h>

#include <cerrno>
#include <cstring>
#include <filesystem>

#include "core/text.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

gzFile open_file(const std::string& path) {
  // Every rank reads the file, some parts twice, which a pipe does not allow.
  std::error_code error;
  const auto status = std::filesystem::status(path, error);
  if (!error && !std::filesystem::is_regular_file(status)) {
    throw InputError(concat(path, ": not a regular file"));
  }
  gzFile file = gzopen(path.c_str(), "rb");
  if (file == nullptr) throw InputError(concat(path, ": cannot open: ", std::strerror(errno)));
  return file;
}

}  // namespace

ByteSource::ByteSource(std::string path) : path_(std::move(path)), file_(open_file(path_)) {}

ByteSource::~ByteSource() {
  gzclose(file_);
}

std::size_t ByteSource::read(std::span<char> bytes) {
  const int length = gzread(file_, bytes.data(), static_cast<unsigned>(bytes.size()));
  if (length == std::ssize(bytes)) return length;
  int code = Z_OK;
  gzerror(file_, &code);
  if (code == Z_ERRNO) throw InputError(concat(path_, ": cannot read: ", std::strerror(errno)));
  if (code != Z_OK) {
    throw InputError(
        concat(path_, ": the gzip data is ", code == Z_BUF_ERROR ? "truncated" : "damaged"));
  }
  return length;
}

}  // namespace tricycle::detail
