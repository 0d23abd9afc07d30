#include "io/generators.hpp"

#include <array>
#include <cmath>
#include <random>
#include <sstream>

#include "core/option_table.hpp"
#include "core/sizes.hpp"

namespace tricycle::detail {
namespace {

constexpr int kPoints = 3;

/// The standard fixes this engine's output but not that of its distributions, so those are ours.
class Random {
 public:
  Random(int seed, int stream)
      : engine_(static_cast<std::uint64_t>(seed) << 32 | static_cast<std::uint32_t>(stream)) {}
  /// In (0, 1).
  double uniform() { return (static_cast<double>(engine_() >> 12) + 0.5) * 0x1p-52; }

  /// Visits each place of a block with probability `density`, by skipping geometric gaps.
  template <class Visit>
  void sprinkle(int rows, int columns, double density, Visit visit) {
    const double places = static_cast<double>(rows) * columns;
    const auto gap = [&] { return std::floor(std::log(uniform()) / std::log1p(-density)); };
    for (double at = gap(); at < places; at += 1 + gap()) {  // NOLINT(cert-flp30-c): whole numbers
      const auto place = static_cast<Index>(at);
      visit(static_cast<int>(place / columns), static_cast<int>(place % columns));
    }
  }

 private:
  std::mt19937_64 engine_;
};

void add_symmetrized(const AddEntry& entry, int stage, int order, double density, Random& random) {
  random.sprinkle(order, order, density, [&](int i, int j) {
    entry(stage, stage, i, j, (i == j ? 2 : 1) * random.uniform());
  });
}

void add_random(const Recipe& recipe, int stage, Random& random, const AddEntry& entry) {
  const auto add_block = [&](int row_stage, int column_stage) {
    random.sprinkle(recipe.order, recipe.order, recipe.density,
                    [&](int i, int j) { entry(row_stage, column_stage, i, j, random.uniform()); });
  };
  if (recipe.symmetric) {
    add_symmetrized(entry, stage, recipe.order, recipe.density, random);
  } else {
    add_block(stage, stage);
  }
  if (stage + 1 == recipe.stages) return;
  add_block(stage + 1, stage);
  if (!recipe.symmetric) add_block(stage, stage + 1);
}

void add_dynamic(const Recipe& recipe, int stage, Random& random, const AddEntry& entry) {
  add_symmetrized(entry, stage, recipe.variables, recipe.density, random);
  random.sprinkle(recipe.constraints, recipe.variables, recipe.density, [&](int i, int j) {
    entry(stage, stage, recipe.variables + i, j, random.uniform());
  });
  if (stage + 1 == recipe.stages) return;
  for (int i = 0; i < recipe.states; ++i) {
    entry(stage + 1, stage, i, recipe.stage_order() - recipe.states + i, -1);
  }
}

/// The rows are: the states at the start and at each point, the controls, one collocation equation
/// for each state and point, and continuity. The first stage's initial state is free, and the last
/// stage's continuity rows have a slack, so the inertia is (variables, constraints, 0).
void add_control(const Recipe& recipe, int stage, Random& random, const AddEntry& entry) {
  // The derivatives, at the Radau points, of the polynomials that interpolate 0 and those points.
  constexpr std::array<std::array<double, kPoints + 1>, kPoints> kSlopes{
      {{-4.139387691, 3.224744871, 1.167840085, -0.253197265},
       {1.739387691, -3.567840085, 0.775255129, 1.053197265},
       {-3, 5.531972647, -7.531972647, 5}}};
  const int n = recipe.states;
  const int first_control = (kPoints + 1) * n;
  const int variables = first_control + recipe.controls;
  const auto add = [&](int i, int j, double value) { entry(stage, stage, i, j, value); };
  for (int v = 0; v < variables; ++v) add(v, v, 0.1 + random.uniform());
  for (int point = 0; point < kPoints; ++point) {
    const int equations = variables + point * n;
    for (int i = 0; i < n; ++i) {
      for (int k = 0; k <= kPoints; ++k) add(equations + i, k * n + i, kSlopes[point][k]);
      add(equations + i, first_control + i % recipe.controls, random.uniform());
    }
    Random(recipe.seed, -1).sprinkle(n, n, recipe.density, [&](int i, int j) {
      add(equations + i, (point + 1) * n + j, random.uniform() - 0.5);
    });
  }
  for (int i = 0; i < n; ++i) {
    const int continuity = variables + kPoints * n + i;
    add(continuity, kPoints * n + i, 1);
    if (stage + 1 < recipe.stages) {
      entry(stage + 1, stage, i, continuity, -1);
    } else {
      add(continuity, continuity, -1);
    }
  }
}

/// The conductances are random, and the boundary is held at zero. Convection along the stages is by
/// upwind differences, so every row is diagonally dominant.
void add_mesh(const Recipe& recipe, int stage, Random& random, const AddEntry& entry) {
  constexpr double kConvection = 2;
  const int side = recipe.side;
  const double convection = recipe.symmetric ? 0 : kConvection;
  for (int point = 0; point < side * side; ++point) {
    const auto link = [&](int other_stage, int other, double upwind) {
      const double conductance = 0.9 + 0.1 * random.uniform();
      entry(other_stage, stage, other, point, -conductance - upwind);
      if (!recipe.symmetric) entry(stage, other_stage, point, other, -conductance);
    };
    entry(stage, stage, point, point, 6 + convection);
    if (point % side + 1 < side) link(stage, point + 1, 0);
    if (point / side + 1 < side) link(stage, point + side, 0);
    if (stage + 1 < recipe.stages) link(stage + 1, point, convection);
  }
}

/// The rows of a node are its states x, its controls u, and the equations x = A x' + B u' that tie
/// it to its parent. The Hessian is positive, so each equation gives one negative eigenvalue.
void add_tree(const Recipe& recipe, int node, Random& random, const AddEntry& entry) {
  const int n = recipe.states;
  const int variables = n + recipe.controls;
  for (int v = 0; v < variables; ++v) entry(node, node, v, v, 0.1 + random.uniform());
  for (int i = 0; i < n; ++i) entry(node, node, variables + i, i, 1);
  if (node == 0) return;
  Random(recipe.seed, -1).sprinkle(n, variables, recipe.density, [&](int i, int j) {
    entry(node, (node - 1) / recipe.branches, variables + i, j, random.uniform() - 0.5);
  });
}

}  // namespace

Recipe Recipe::parse(const std::string& text) {
  constexpr int kMost = 1 << 26;
  Recipe recipe;
  OptionTable table;
  table.add<Kind>("kind", recipe.kind,
                  {{"random", Kind::random},
                   {"dynamic", Kind::dynamic},
                   {"control", Kind::control},
                   {"mesh", Kind::mesh},
                   {"tree", Kind::tree}},
                  "");
  table.add("stages", recipe.stages, 1, std::numeric_limits<int>::max(), "");
  table.add("order", recipe.order, 1, kMost, "");
  table.add("variables", recipe.variables, 1, kMost, "");
  table.add("constraints", recipe.constraints, 0, kMost, "");
  table.add("states", recipe.states, 1, kMost, "");
  table.add("controls", recipe.controls, 1, kMost, "");
  table.add("side", recipe.side, 1, 1 << 13, "");
  table.add("branches", recipe.branches, 1, kMost, "");
  table.add(
      "density", recipe.density, "in (0, 1]", [](double d) { return d > 0 && d <= 1; }, "");
  table.add("seed", recipe.seed, 0, std::numeric_limits<int>::max(), "");
  table.add("symmetric", recipe.symmetric, "");
  std::istringstream items(text);
  for (std::string item; std::getline(items, item, ',');) {
    const std::size_t equals = item.find('=');
    if (equals == std::string::npos) {
      table.set("kind", item);
    } else {
      table.set(item.substr(0, equals), item.substr(equals + 1));
    }
  }
  if (recipe.density == 0) {
    recipe.density = recipe.kind == Kind::random ? 0.03 : recipe.kind == Kind::dynamic ? 0.01 : 0.3;
  }
  if (!recipe.symmetric && recipe.kind != Kind::random && recipe.kind != Kind::mesh) {
    throw InputError("only a random system or a mesh can have symmetric=no");
  }
  if (recipe.kind == Kind::dynamic &&
      recipe.states > std::min(recipe.variables, recipe.constraints)) {
    throw InputError("a dynamic system cannot have more states than variables or constraints");
  }
  return recipe;
}

int Recipe::stage_order() const {
  if (kind == Kind::random) return order;
  if (kind == Kind::mesh) return side * side;
  if (kind == Kind::tree) return 2 * states + controls;
  return kind == Kind::dynamic ? variables + constraints : 2 * (kPoints + 1) * states + controls;
}

void generate_entries(const Recipe& recipe, StageRange stages, const AddEntry& entry) {
  // By Recipe::Kind.
  constexpr std::array kMakers{add_random, add_dynamic, add_control, add_mesh, add_tree};
  const auto add = kMakers[static_cast<std::size_t>(recipe.kind)];
  for (int stage = stages.first; stage < stages.last; ++stage) {
    Random random(recipe.seed, stage);
    add(recipe, stage, random, entry);
  }
}

Triplets generate_triplets(const Recipe& recipe, StageRange stages) {
  const Index size = recipe.stage_order();
  Triplets triplets;
  triplets.local_rows = size * stages.size();
  triplets.symmetry = recipe.symmetric ? Symmetry::symmetric : Symmetry::general;
  generate_entries(recipe, stages,
                   [&](int row_stage, int column_stage, int i, int j, double value) {
                     triplets.add(size * row_stage + i, size * column_stage + j, value);
                   });
  return triplets;
}

}  // namespace tricycle::detail
