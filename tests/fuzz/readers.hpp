// Feeds one file to every parser that we wrote. Any outcome but a result or an InputError is a bug.
#pragma once

#include <numeric>
#include <string>

#include "io/generators.hpp"
#include "io/line_reader.hpp"
#include "io/symmetry.hpp"
#include "io/system_files.hpp"
#include "nl/nl_file.hpp"
#include "structure/name_times.hpp"
#include "terms/evaluator.hpp"
#include "terms/split.hpp"
#include "tricycle/error.hpp"
#include "tricycle/options.hpp"

namespace tricycle::test {

inline void read_and_evaluate_model(const std::string& path) {
  detail::NlFile file = detail::NlFile::parse(path);
  if (!file.imports.empty()) return;
  std::vector<int> same(std::max(file.variables, file.constraints + 1));
  std::iota(same.begin(), same.end(), 0);
  detail::Sparsity sparsity;
  detail::Evaluator evaluator(detail::split_into_terms(file.functions),
                              {same, same, file.variables}, sparsity);
  evaluator.values(file.start);
  evaluator.jacobian(file.start);
  std::ranges::fill(evaluator.weights(), 1);
  std::vector<double> hessian(sparsity.hessian.size());
  evaluator.hessian(file.start, hessian);
}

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
  attempt([&] { read_and_evaluate_model(path); });
  attempt([&] {
    std::vector<std::string> lines;
    detail::for_each_name(path, [&](std::string_view line) { lines.emplace_back(line); });
    detail::guess_times(std::vector<std::string_view>(lines.begin(), lines.end()));
    detail::Recipe::parse(lines.empty() ? "?" : lines.front());
  });
  return accepted;
}

}  // namespace tricycle::test
