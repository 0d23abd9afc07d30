#include "ampl/plain_nl_file.hpp"

#include <unistd.h>

#include <array>
#include <cctype>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "core/text.hpp"
#include "io/line_reader.hpp"
#include "tricycle/error.hpp"

namespace tricycle::detail {
namespace {

bool needs_copy(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  std::array<char, 2> head{}, tail{};
  if (!file.read(head.data(), 2) || head[0] == 'b') return false;
  file.seekg(-2, std::ios::end).read(tail.data(), 2);
  return head[0] != 'g' || head[1] == 0 || tail[1] != '\n' ||
         std::isspace(static_cast<unsigned char>(tail[0])) != 0;
}

}  // namespace

PlainNlFile::PlainNlFile(const std::string& original) : original_(original) {
  if (!needs_copy(original)) return;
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
