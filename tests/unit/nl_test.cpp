// The .nl parser: each operator, the binary form, and damaged files.
#include <gtest/gtest.h>

#include <array>

#include "nl/nl_file.hpp"
#include "support/scratch.hpp"
#include "terms/evaluator.hpp"
#include "terms/split.hpp"

namespace tricycle::detail {
namespace {

/// The header of a model with two variables, an objective, and one defined variable.
std::string header(char form, int arithmetic = 0) {
  return form + ("3 1 1 0\n 2 0 1 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 " + std::to_string(arithmetic)) +
         " 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 1\n";
}

/// The expression's records are separated by blanks.
std::string model_text(std::string expression) {
  std::ranges::replace(expression, ' ', '\n');
  return header('g') + "O0 0\n" + expression + "\nx2\n0 2.5\n1 -7.25\nb\n3\n3\n";
}

/// The objective, and its slope by the first variable, at the start.
std::pair<double, double> objective_of(const std::string& bytes) {
  const test::Scratch scratch;
  const NlFile file = NlFile::parse(scratch.write("m.nl", bytes));
  const std::vector<int> same{0, 1};
  Sparsity sparsity;
  Evaluator evaluator(split_into_terms(file.functions), {same, same, 2}, sparsity);
  const bool has_slope = std::ranges::count(sparsity.jacobian.columns, 0) > 0;
  return {evaluator.values(file.start)[0], has_slope ? evaluator.jacobian(file.start)[0] : 0};
}

std::string error_of(const std::string& bytes) {
  try {
    objective_of(bytes);
  } catch (const InputError& error) {
    return error.what();
  }
  return "no error";
}

TEST(NlFile, HasEveryOperator) {
  struct Case {
    const char* expression;
    double value, slope = 0;
  };
  // v0 is 2.5 and v1 is -7.25, so "o43 v1", its logarithm, is undefined.
  // clang-format off
  const Case cases[] = {
      {"o4 v1 v0", -2.25, 2},                         {"o6 v0 n1", 1.5, 1},
      {"o6 v1 v0", 0},                                {"o11 3 v0 n3 o16 v1", 2.5, 1},
      {"o12 3 v0 n3 v1", 3},                          {"o13 v1", -8},
      {"o14 v0", 3},                                  {"o20 v0 o43 v1", 1},
      {"o20 n0 o22 v0 v1", 0},                        {"o21 o22 v0 v1 o43 v1", 0},
      {"o21 v0 v1", 1},                               {"o22 v0 n2.5", 0},
      {"o23 v0 n2.5", 1},                             {"o24 v0 n2.5", 1},
      {"o28 v1 v0", 0},                               {"o28 v0 v0", 1},
      {"o29 v0 v1", 1},                               {"o29 v0 v0", 0},
      {"o30 v0 v1", 1},                               {"o34 v0", 0},
      {"o48 n0 v0", 0},                               {"o35 o29 v1 n0 o43 v1 o77 v0", 6.25, 5},
      {"o54 3 v0 s2 l3", 7.5, 1},                     {"o55 v1 v0", -2},
      {"o56 v1 n1", -7},                              {"o57 o3 v1 n3 n2", -2.42},
      {"o57 v1 n-1", -10},                            {"o58 o3 v1 n3 n2", -2.41},
      {"o59 3 v0 n0 v1", 2},                          {"o60 4 v0 n2.5 v1 v0", 2},
      {"o61 3 h1:a h1:b o65 v0 h1:a h1:b", 1},        {"o62 n2 v0", 1},
      {"o63 n2 v0", 0},                               {"o66 n2 v0", 0},
      {"o67 n2 v0", 0},                               {"o68 n2 v0", 1},
      {"o69 n2 v0", 1},                               {"o64 3 n-1 n-2 n2 n1 n4 v0", 8, 4},
      {"o64 3 n-1 n-2 n2 n1 n4 v1", 1.25},            {"o64 2 n2 n2.5 n4 v0", 5, 2},
      {"o70 3 v0 v1 n0", 0},                          {"o71 3 n0 n0 v1", 1},
      {"o72 v0 n0 n1", 0},                            {"o73 v0 v1", 1},
      {"o74 3 v0 v1 n2.5", 0},                        {"o75 3 v0 v1 n2.5", 1},
      {"o76 v0 n-2", 0.16, -0.128},                   {"o78 n4 v0", 32, 32 * std::log(4)},
      {"o79 o1 v0 n2.5", 0.5, 0.25},                  {"o79 n-1000", 0},
      {"o80 o16 v0 n2", -6.25, -5},                   {"o80 n-4 v0", -32, -32 * std::log(4)}};
  // clang-format on
  for (const auto& [expression, value, slope] : cases) {
    const auto [our_value, our_slope] = objective_of(model_text(expression));
    EXPECT_DOUBLE_EQ(our_value, value) << expression;
    EXPECT_DOUBLE_EQ(our_slope, slope) << expression;
  }
  EXPECT_TRUE(std::isnan(objective_of(model_text("o35 o22 o43 v1 n0 n1 n2")).first));
}

/// The value and two derivatives of an expression of v0 alone, at x.
std::array<double, 3> derivatives_of(const char* expression, double x) {
  const test::Scratch scratch;
  const NlFile file = NlFile::parse(scratch.write("m.nl", model_text(expression)));
  const std::vector<int> same{0, 1};
  const std::vector<double> point{x, 0};
  Sparsity sparsity;
  Evaluator evaluator(split_into_terms(file.functions), {same, same, 2}, sparsity);
  std::array<double, 3> result{evaluator.values(point)[0], evaluator.jacobian(point)[0], 0};
  std::ranges::fill(evaluator.weights(), 1);
  evaluator.hessian(point, std::span(result).last(1));
  return result;
}

TEST(NlFile, LogisticKeepsItsDigitsInBothTails) {
  for (const double x : {-1e6, -800.0, -400.0, -40.0, -1.0, 0.0, 2.0, 40.0, 400.0, 1e6}) {
    const double decay = std::exp(-std::abs(x));
    const double slope = decay / ((1 + decay) * (1 + decay));
    const double value = (x < 0 ? decay : 1) / (1 + decay);
    const auto ours = derivatives_of("o79 v0", x);
    EXPECT_NEAR(ours[0], value, 1e-13 * value) << x;
    EXPECT_NEAR(ours[1], slope, 1e-13 * slope) << x;
    EXPECT_NEAR(ours[2], -slope * std::tanh(x / 2), 1e-13 * slope) << x;
  }
}

TEST(NlFile, SignpowIsOddAndPassesThroughZero) {
  using Three = std::array<double, 3>;
  EXPECT_EQ(derivatives_of("o80 v0 n1.5", 4), (Three{8, 3, 0.375}));
  EXPECT_EQ(derivatives_of("o80 v0 n1.5", -4), (Three{-8, 3, -0.375}));
  EXPECT_EQ(derivatives_of("o80 v0 n1.5", 0), (Three{0, 0, 0}));
  EXPECT_EQ(derivatives_of("o80 v0 n2", -3), (Three{-9, 6, -2}));
  EXPECT_EQ(derivatives_of("o80 v0 n-1", -2), (Three{-0.5, -0.25, -0.25}));
  EXPECT_TRUE(std::isnan(derivatives_of("o80 v0 n-1", 0)[0]));
}

/// Maximizes (3 x + 2) x + 7, in the binary form whose operators and integers have these types.
template <class Code, class Int>
std::string binary_model(char form, bool swapped) {
  std::string bytes = header(form, (std::endian::native == std::endian::little) == swapped ? 2 : 1);
  const auto put = [&](auto... values) {
    const auto one = [&](auto value) {
      bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
      if (swapped) std::reverse(bytes.end() - sizeof value, bytes.end());
    };
    (one(values), ...);
  };
  put('S', Int{0}, Int{1}, 1, 'a', Int{1}, Int{9});
  put('V', Int{2}, Int{1}, Int{0}, Int{0}, 3.0, 's', std::int16_t{2});
  put('O', Int{0}, Int{1}, 'o', Code{54}, Int{3});
  put('o', Code{2}, 'v', Int{2}, 'v', Int{0}, 'l', 4, 'n', 3.0);
  put('x', Int{1}, Int{0}, 2.5, 'b', '0', 1.0, 4.0, '3');
  return bytes;
}

std::vector<std::string> binary_models() {
  std::vector<std::string> models;
  for (const bool swapped : {false, true}) {
    for (const char* forms : {"bzh", "BZH"}) {
      models.push_back(binary_model<std::int32_t, std::int32_t>(forms[0], swapped));
      models.push_back(binary_model<std::int16_t, std::int32_t>(forms[1], swapped));
      models.push_back(binary_model<std::int16_t, std::int64_t>(forms[2], swapped));
    }
  }
  return models;
}

TEST(NlFile, TheFirstLetterSaysTheForm) {
  std::string text = model_text("v0");
  text[0] = 'G';
  EXPECT_EQ(objective_of(text).first, 2.5);
  const std::string rest = text.substr(text.find('\n'));
  EXPECT_EQ(objective_of("g # no options" + rest).first, 2.5);
  for (const char* line : {"x3 1 1 0", "hello", "Binary variables"})
    EXPECT_NE(error_of(line + rest).find("m.nl:1: this is not a .nl file"), std::string::npos);

  std::string wide = binary_model<std::int16_t, std::int64_t>('h', false);
  wide.replace(header('h').size() + 1, 8, 8, '\1');
  EXPECT_NE(error_of(wide).find("is out of range"), std::string::npos);
}

TEST(NlFile, EveryBinaryFormInEitherByteOrder) {
  for (const std::string& bytes : binary_models()) {
    EXPECT_EQ(objective_of(bytes), std::pair(-30.75, -17.0));
    const test::Scratch scratch;
    const NlFile file = NlFile::parse(scratch.write("m.nl", bytes));
    EXPECT_EQ(file.suffix("a", NlFile::On::variables), (std::vector<double>{0, 9}));
    EXPECT_EQ(file.upper, (std::vector<double>{4, HUGE_VAL}));
    for (std::size_t size = 0; size < bytes.size(); ++size)
      EXPECT_NE(error_of(bytes.substr(0, size)), "no error") << size;
  }
}

/// Three constraints: d3 + 2 x0, where d3 = d2 * d2 and d2 = x0 + x1; d4 = sin x1; and x0 x1 - x1.
const char* const kThreeRows =
    "g3 1 1 0\n 2 3 1 0 0\n 3 1\n 0 0\n 2 2 2\n 0 0 0 1\n 0 0 0 0 0\n 2 1\n 0 0\n 3 0 0 0 0\n"
    "V2 1 0\n0 1\nv1\nV3 0 0\no2\nv2\nv2\nV4 0 0\no41\nv1\n"
    "C0\nv3\nC1\nv4\nC2\no54\n3\no2\nv0\nv1\ns0\no61\n2\nh3:a\nb\nh1:c\nO0 0\no2\nv2\nn10\n"
    "x2\n0 3\n1 2\nr\n3\n3\n3\nb\n3\n3\nJ0 1\n0 2\nJ2 1\n1 -1\nG0 1\n1 1\n";

TEST(NlFile, AnyChoiceOfFunctionsIsReadWithWhatItNeeds) {
  const test::Scratch scratch;
  const std::string path = scratch.write("m.nl", kThreeRows);
  const std::vector<double> whole{31, std::sin(2), 4, 52};
  const std::vector<int> same{0, 1, 2, 3};
  for (int choice = 0; choice < 16; ++choice) {
    const auto chosen = [&](int f) { return (choice >> (f == kObjective ? 3 : f) & 1) != 0; };
    const NlFile file = NlFile::parse(path, chosen);
    Sparsity sparsity;
    Evaluator evaluator(split_into_terms(file.functions), {same, std::span(same).first(2), 2},
                        sparsity);
    for (const int f : same)
      EXPECT_DOUBLE_EQ(evaluator.values(file.start)[f], chosen(f) ? whole[f] : 0) << choice;
    bool has_sine = false;
    for (int node = 0; node < file.functions.graph.size(); ++node)
      has_sine = has_sine || file.functions.graph[node].op == Opcode::sin;
    EXPECT_EQ(has_sine, chosen(1)) << choice;
  }
}

TEST(NlFile, SkippedFunctionsMustStillBeWhole) {
  const test::Scratch scratch;
  const auto nothing = [](int) { return false; };
  for (const std::string& bytes : binary_models()) {
    EXPECT_EQ(NlFile::parse(scratch.write("m.nl", bytes), nothing).start[0], 2.5);
    for (std::size_t size = 0; size < bytes.size(); ++size)
      EXPECT_THROW(NlFile::parse(scratch.write("m.nl", bytes.substr(0, size)), nothing),
                   InputError);
  }
}

TEST(NlFile, TextAsEditorsSaveIt) {
  // It is longer than the reader's buffer, and so is its comment.
  std::string sum = "o54 60000#" + std::string(300'000, 'x');
  for (int i = 0; i < 20'000; ++i) sum += " v0 n0.125 n-1.25E-1";
  const std::string text = model_text(sum);
  const auto with_ends = [&](const std::string& end) {
    std::string result;
    for (const char letter : text) letter == '\n' ? result += end : result += letter;
    return result;
  };
  std::string utf16 = "\xff\xfe";
  for (const char letter : text) utf16 += {letter, '\0'};
  for (const std::string& saved :
       {text, text + "\n \n", text.substr(0, text.size() - 1), "\xef\xbb\xbf" + text, utf16,
        with_ends("\r\n"), with_ends("\r"), with_ends(" \n\n")})
    EXPECT_EQ(objective_of(saved), std::pair(50'000.0, 20'000.0));
}

TEST(NlFile, DamageIsNamedWithItsLine) {
  for (const auto& [expression, message] :
       {std::pair{"o7 v0", "m.nl:12: the file is damaged: there is no operator 7"},
        {"o0 v0 v3", "m.nl:14: the file is damaged: it refers to an unknown variable, number 3"},
        {"v2", "variable 2 is used before it is defined"},
        {"n1.5x", "a number was expected, not '1.5x'"},
        {"o0 v0", "m.nl:14: the file is damaged: an expression is not complete"},
        {"o54 99999999 v0", "it claims 99999999 items"},
        {"o44 h1:a", "a string stands where a number must"},
        {"f0", "an unknown imported function"},
        {"v0 v0", "a segment was expected"}}) {
    const std::string error = error_of(model_text(expression));
    EXPECT_NE(error.find(message), std::string::npos) << error;
  }
}

}  // namespace
}  // namespace tricycle::detail
