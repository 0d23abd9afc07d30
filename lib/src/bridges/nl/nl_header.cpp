#include "nl/nl_header.hpp"

#include <array>
#include <bit>
#include <numeric>

#include "core/text.hpp"

namespace tricycle::detail {
namespace {

using Line = std::array<int, 6>;

/// The next line. Numbers that older writers leave out are zero. Only the first `counts` of them
/// count items of the file.
Line read_line(NlInput& input, int least, int counts = 6) {
  input.record();
  Line line{};
  int size = 0;
  for (; size < count(line) && input.has_number(); ++size) {
    const int value = line[size] = input.integer();
    if (value < 0) input.fail(concat("the number ", value, " is out of range"));
    if (size < counts && value > input.bytes()) {
      input.fail(concat("the header claims more than the file's ", input.bytes(),
                        " bytes can hold; it may be truncated"));
    }
  }
  if (size < least) input.fail(concat("the line needs ", least, " whole numbers"));
  return line;
}

void read_options(NlInput& input, NlHeader& header) {
  constexpr int kMostOptions = 9;
  const int size = input.has_number() ? input.integer() : 0;
  if (size < 0 || size > kMostOptions) input.fail("there are too many options");
  header.options.resize(size);
  for (int& option : header.options) option = input.has_number() ? input.integer() : 0;
  // A second option of 3 announces a tolerance.
  if (size > 1 && header.options[1] == 3 && input.has_number()) header.tolerance = input.real();
}

Index sum(const Line& line) {
  return std::accumulate(line.begin(), line.begin() + 5, Index{0});
}

}  // namespace

NlHeader NlHeader::read(NlInput& input) {
  const std::optional<NlForm> form = NlForm::of(input.letter());
  // Only numbers follow the letter, which tells a header from other text that starts with it.
  if (!form || !(input.has_number() || input.is_at_line_end()))
    input.fail("this is not a .nl file, which starts with g, b, h or z and then numbers");
  NlHeader header;
  read_options(input, header);

  const Line sizes = read_line(input, 3);
  header.variables = sizes[0];
  header.constraints = sizes[1];
  header.objectives = sizes[2];
  if (header.variables == 0) input.fail("the model has no variables");
  if (sizes[5] > 0) input.fail("logical constraints are not supported");

  const Line nonlinear = read_line(input, 2);
  header.nonlinear_constraints = nonlinear[0];
  read_line(input, 2);  // Network constraints.
  const Line nonlinear_variables = read_line(input, 2);
  if (nonlinear[0] > header.constraints || nonlinear[1] > header.objectives ||
      std::ranges::max(nonlinear_variables) > header.variables)
    input.fail("the header has more nonlinear items than items");

  const Line kinds = read_line(input, 2, 2);
  header.imported_functions = kinds[1];
  // 1 is IEEE with the low byte first, 2 with the high byte first, and 0 is this machine's.
  const int arithmetic = kinds[2];
  if (arithmetic > 2 && form->is_binary) input.fail("the numbers are in an unknown binary format");

  header.integer_variables = sum(read_line(input, 5));
  const Line entries = read_line(input, 2);
  header.jacobian_entries = entries[0];
  header.gradient_entries = entries[1];
  read_line(input, 2, 0);  // The lengths of the longest names.
  header.defined_variables = sum(read_line(input, 5));
  if (form->is_binary)
    input.switch_to_binary(*form,
                           arithmetic == (std::endian::native == std::endian::little ? 2 : 1));
  return header;
}

}  // namespace tricycle::detail
