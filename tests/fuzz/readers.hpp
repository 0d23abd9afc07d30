// Feeds one file to every parser that we wrote. Any outcome but a result or an InputError is a bug.
#pragma once

#include <string>

#include "ampl/nl_check.hpp"
#include "io/generators.hpp"
#include "io/symmetry.hpp"
#include "io/system_files.hpp"
#include "structure/name_times.hpp"
#include "tricycle/error.hpp"
#include "tricycle/options.hpp"

namespace tricycle::test {

/// Returns how many of the parsers accepted the file.
inline int try_all_readers(const std::string& path) {
  int accepted = 0;
  const auto attempt = [&](const auto& read) {
    try {
      read();
      ++accepted;
    } catch (const InputError&) {
      return;
    }
  };
  const detail::RowShare rows{3, 1, 3};
  attempt([&] {
    Triplets triplets = detail::read_matrix(path, 1, 2).triplets;
    detail::symmetrize(triplets);
  });
  attempt([&] { detail::read_vectors(path, rows); });
  attempt([&] { detail::read_stages(path, rows); });
  attempt([&] { detail::check_nl_file(path); });
  attempt([&] {
    const std::vector<std::string> lines = detail::read_lines(path);
    detail::guess_times(std::vector<std::string_view>(lines.begin(), lines.end()));
    detail::Recipe::parse(lines.empty() ? "?" : lines.front());
  });
  return accepted;
}

}  // namespace tricycle::test
