// Writes the hard cases into a folder, in the layout that the benchmarks read.
#include <fstream>
#include <iostream>

#include "core/text.hpp"
#include "support/hard_cases.hpp"

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "Usage: write_hard_cases FOLDER STAGES\n";
    return 2;
  }
  const std::string folder = argv[1] + std::string("/");
  std::ofstream expected(folder + "expected.csv");
  expected << "name,positive,negative,zero\n";
  for (const auto& [name, chain, inertia] : tricycle::test::hard_cases(std::stoi(argv[2]))) {
    expected << name << "," << inertia.positive << "," << inertia.negative << "," << inertia.zero
             << "\n";
    std::ofstream stages(folder + name + ".stages");
    for (const int stage : chain.stages) stages << stage << "\n";
    const tricycle::Triplets& entries = chain.entries;
    std::ofstream matrix(folder + name + ".mtx");
    matrix << "%%MatrixMarket matrix coordinate real symmetric\n"
           << chain.order() << " " << chain.order() << " " << entries.values.size() << "\n";
    for (std::size_t e = 0; e < entries.values.size(); ++e) {
      matrix << entries.rows[e] + 1 << " " << entries.columns[e] + 1 << " "
             << tricycle::detail::exact_text(entries.values[e]) << "\n";
    }
  }
  return expected.good() ? 0 : 1;
}
