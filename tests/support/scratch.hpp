// Temporary files, and running the executables as a user would.
#pragma once

#include <string>
#include <string_view>

namespace tricycle::test {

struct Finished {
  int code = 0;
  std::string out;
  std::string err;
};

/// A folder, with a space in its name, that is removed with the object.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  [[nodiscard]] std::string path(const std::string& name) const { return folder_ + "/" + name; }
  /// Returns the file's path.
  std::string write(const std::string& name, std::string_view bytes) const;
  [[nodiscard]] std::string read(const std::string& name) const;
  [[nodiscard]] bool has(const std::string& name) const;
  [[nodiscard]] int files() const;

  /// Runs a shell command in the folder, with our executables on the PATH.
  [[nodiscard]] Finished run(const std::string& command) const;

 private:
  std::string folder_;
};

/// The words that start a program on that many ranks.
std::string mpirun(int ranks);

int occurrences(const std::string& text, const std::string& part);

}  // namespace tricycle::test
