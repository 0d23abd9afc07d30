#include "ampl/plain_nl_file.hpp"

#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "core/text.hpp"
#include "io/line_reader.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {

PlainNlFile::PlainNlFile(const std::string& original, bool is_plain) : original_(original) {
  if (is_plain) return;
  std::string text;
  for (LineReader lines(original); lines.next();) {
    if (lines.line().find_first_not_of(" \t\x1a") != std::string_view::npos)
      text.append(lines.line()) += '\n';
  }
  std::error_code ignored;
  std::string name = std::filesystem::temp_directory_path(ignored) / "tricycle.XXXXXX.nl";
  const int descriptor = mkstemps(name.data(), 3);
  if (descriptor >= 0) {
    close(descriptor);
    if (std::ofstream(name, std::ios::binary).write(text.data(), std::ssize(text)).flush()) {
      copy_ = name;
      return;
    }
    unlink(name.c_str());
  }
  throw InputError(concat(original, ": cannot write a clean copy for ASL to ", name));
}

PlainNlFile::~PlainNlFile() {
  if (!copy_.empty()) unlink(copy_.c_str());
}

std::string PlainNlFile::about_original(std::string message) const {
  const std::size_t place = copy_.empty() ? std::string::npos : message.find(copy_);
  if (place == std::string::npos) return message;
  return message.replace(place, copy_.size(), original_);
}

}  // namespace tricycle::detail
