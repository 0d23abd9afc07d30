#include "support/scratch.hpp"

#include <sys/wait.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace tricycle::test {

namespace fs = std::filesystem;

Scratch::Scratch() : folder_(fs::temp_directory_path() / "tricycle test XXXXXX") {
  if (mkdtemp(folder_.data()) == nullptr) throw std::runtime_error("cannot make " + folder_);
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

std::string Scratch::write(const std::string& name, std::string_view bytes) const {
  std::ofstream(path(name), std::ios::binary) << bytes;
  return path(name);
}

std::string Scratch::read(const std::string& name) const {
  std::ostringstream text;
  text << std::ifstream(path(name), std::ios::binary).rdbuf();
  return text.str();
}

bool Scratch::has(const std::string& name) const {
  return fs::exists(path(name));
}

int Scratch::files() const {
  return static_cast<int>(std::distance(fs::directory_iterator(folder_), {}));
}

Finished Scratch::run(const std::string& command) const {
  const std::string line = "cd '" + folder_ +
                           "' && export PATH='" BINARY_DIR "/bin':\"$PATH\" && (" + command +
                           ") </dev/null >.out 2>.err";
  const int status = std::system(line.c_str());  // NOLINT(cert-env33-c): a shell is the point
  Finished finished{WIFEXITED(status) ? WEXITSTATUS(status) : -1, read(".out"), read(".err")};
  fs::remove(path(".out"));
  fs::remove(path(".err"));
  return finished;
}

std::string mpirun(int ranks) {
  return ranks == 1 ? "" : "'" MPIEXEC "' -n " + std::to_string(ranks) + " ";
}

int occurrences(const std::string& text, const std::string& part) {
  int found = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++found;
  return found;
}

}  // namespace tricycle::test
