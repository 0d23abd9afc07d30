// Reads the segments of a .nl file, and checks that they are all there.
#include "nl/nl_file.hpp"

#include "core/text.hpp"
#include "nl/nl_expression.hpp"
#include "nl/nl_header.hpp"

namespace tricycle::detail {
namespace {

class SegmentReader {
 public:
  SegmentReader(NlInput& input, const NlHeader& header, NlSelection& selection, NlFile& file)
      : input_(input),
        header_(header),
        selection_(selection),
        file_(file),
        expressions_(input, file, header.defined_variables),
        roots_(header.constraints + static_cast<std::size_t>(header.objectives), -1),
        linear_parts_(roots_.size(), {-1, -1}) {
    const auto entries =
        static_cast<std::size_t>(header.jacobian_entries) + header.gradient_entries;
    entries_.columns.reserve(entries);
    entries_.values.reserve(entries);
  }

  /// Stops after the last function, since nothing that follows uses a defined variable.
  void survey() {
    for (int letter = 0;
         functions_seen_ < count(roots_) && (letter = input_.letter()) != NlInput::kEnd;)
      read_segment(letter);
    selection_.end_survey();
  }

  void read_all() {
    for (int letter = 0; (letter = input_.letter()) != NlInput::kEnd;) read_segment(letter);
    require_complete();
    take_functions();
  }

 private:
  /// Where a function's entries are in `entries_`.
  struct Range {
    int first, last;
  };

  void read_segment(int letter) {
    switch (letter) {
      case 'C':
        return read_function(input_.index(header_.constraints, "constraint"));
      case 'O': {
        const int objective = input_.index(header_.objectives, "objective");
        if (input_.integer() != 0 && objective == 0) file_.sense = -1;
        return read_function(header_.constraints + objective);
      }
      case 'J':
        return read_linear_part(input_.index(header_.constraints, "constraint"), jacobian_entries_);
      case 'G':
        return read_linear_part(header_.constraints + input_.index(header_.objectives, "objective"),
                                gradient_entries_);
      case 'V':
        return expressions_.read_definition(selection_);
      case 'F':
        return read_import();
      case 'S':
        return read_suffix();
      case 'x':
        return read_values(input_.size(), file_.start, "variable");
      case 'd':
        return read_values(input_.size(), file_.start_duals, "constraint");
      case 'b':
        has_bounds_ = true;
        return read_bounds(file_.lower, file_.upper, false);
      case 'r':
        has_ranges_ = true;
        return read_bounds(file_.constraint_lower, file_.constraint_upper, true);
      case 'k':
      case 'K':
        // These are the lengths of the Jacobian's columns, which its rows give as well.
        for (int left = input_.size(); left > 0; --left) {
          input_.record();
          input_.size();
        }
        return;
      default:
        input_.fail_as_damaged("a segment was expected here");
    }
  }

  void read_function(int function) {
    if (roots_[function] >= 0) input_.fail_as_damaged("a function is given twice");
    ++functions_seen_;
    if (selection_.reads_function(selected_as(function))) {
      roots_[function] = expressions_.read();
    } else {
      selection_.note_function(selected_as(function), expressions_.skip());
      roots_[function] = file_.functions.graph.number(0);
    }
  }

  [[nodiscard]] int selected_as(int function) const {
    return function < header_.constraints ? function : kObjective;
  }

  void read_linear_part(int function, Index& total) {
    Range& range = linear_parts_[function];
    if (range.first >= 0) input_.fail_as_damaged("the linear part of a function is given twice");
    const int size = input_.size();
    total += size;
    range.first = count(entries_.columns);
    const bool is_wanted = selection_.reads_function(selected_as(function));
    for (int e = 0; e < size; ++e) {
      input_.record();
      if (!is_wanted) {
        input_.skip<NlInput::Integer, double>();
        continue;
      }
      const int column = input_.index(header_.variables, "variable");
      entries_.add(column, input_.real());
    }
    range.last = local_size(std::ssize(entries_.columns));
  }

  void read_import() {
    const int function = input_.index(header_.imported_functions, "imported function");
    // The library says best whether it takes strings, and how many arguments.
    input_.integer();
    input_.integer();
    file_.imports[function].name = input_.name();
  }

  void read_values(int size, std::vector<double>& values, const char* what, bool real = true) {
    for (int e = 0; e < size; ++e) {
      input_.record();
      const int index = input_.index(count(values), what);
      values[index] = real ? input_.real() : input_.whole_real<NlInput::Integer>();
    }
  }

  void read_suffix() {
    constexpr int kReal = 4;
    const int kind = input_.integer();
    const int size = input_.size();
    const std::string name = input_.name();
    const int on = kind & 3;
    const int items[] = {header_.variables, header_.constraints, header_.objectives, 1};
    std::vector<double> of_problem;
    std::vector<double>& values = on == 3 ? of_problem : file_.suffixes[{name, NlFile::On(on)}];
    values.resize(items[on], 0);
    read_values(size, values, "item of a suffix", (kind & kReal) != 0);
  }

  void read_bounds(std::vector<double>& lower, std::vector<double>& upper, bool of_constraints) {
    for (int i = 0; i < count(lower); ++i) {
      const int kind = input_.letter();
      if (kind == NlInput::kEnd) input_.fail_at_end();
      if (kind < '0' || kind > (of_constraints ? '5' : '4'))
        input_.fail_as_damaged("a bound was expected here");
      lower[i] = kind == '0' || kind == '2' || kind == '4' ? input_.real() : -HUGE_VAL;
      upper[i] = kind == '0' || kind == '1' ? input_.real() : kind == '4' ? lower[i] : HUGE_VAL;
      if (std::isunordered(lower[i], upper[i])) input_.fail("a bound is not a number");
      if (kind != '5') continue;
      // Bit 0 says that the variable has a lower bound, and bit 1 an upper one.
      const int finite = input_.integer();
      if ((finite & 2) == 0) lower[i] = 0;
      if ((finite & 1) == 0) upper[i] = 0;
      file_.complements[i] = input_.index(Index{header_.variables} + 1, "variable") - 1;
      if (file_.complements[i] < 0) input_.fail_as_damaged("a pair's variable is counted from 1");
    }
  }

  void require_complete() const {
    const auto require = [&](Index found, Index promised, const char* what) {
      if (found == promised) return;
      input_.fail(concat("the file is truncated or damaged: it has ", found, " of the ", promised,
                         " ", what, " that its header gives"));
    };
    const auto given = [](std::span<const int> roots) {
      return std::ssize(roots) - std::ranges::count(roots, -1);
    };
    const std::span roots(roots_);
    require(given(roots.first(header_.constraints)), header_.constraints, "constraints");
    require(given(roots.last(header_.objectives)), header_.objectives, "objectives");
    require(jacobian_entries_, header_.jacobian_entries, "Jacobian entries");
    require(gradient_entries_, header_.gradient_entries, "gradient entries");
    if (!has_bounds_ || (!has_ranges_ && header_.constraints > 0))
      input_.fail("the file is truncated or damaged: it has no bounds");
  }

  void take_functions() {
    Functions& functions = file_.functions;
    const int objective = header_.constraints;
    roots_.resize(objective + 1, functions.graph.number(0));
    linear_parts_.resize(objective + 1, {-1, -1});
    if (file_.sense < 0)
      roots_[objective] = functions.graph.unary(Opcode::negate, roots_[objective]);
    functions.roots = std::move(roots_);

    SparseRows& linear = functions.linear;
    bool in_order = true;
    for (const auto [first, last] : linear_parts_) {
      in_order = in_order && (first == last || first == linear.starts.back());
      linear.starts.push_back(linear.starts.back() + last - first);
    }
    if (in_order) {
      linear.columns = std::move(entries_.columns);
      linear.values = std::move(entries_.values);
      linear.columns.resize(linear.starts.back());
      linear.values.resize(linear.starts.back());
    } else {
      for (const auto [first, last] : linear_parts_) {
        for (int e = first; e < last; ++e) linear.add(entries_.columns[e], entries_.values[e]);
      }
    }
    for (int e = linear.starts[objective]; e < count(linear.values); ++e)
      linear.values[e] *= file_.sense;
  }

  NlInput& input_;
  const NlHeader& header_;
  NlSelection& selection_;
  NlFile& file_;
  NlExpressionReader expressions_;
  /// For the constraints and then all the objectives; -1 until the file gives them.
  std::vector<int> roots_;
  std::vector<Range> linear_parts_;
  SparseRows entries_;
  Index jacobian_entries_ = 0, gradient_entries_ = 0;
  int functions_seen_ = 0;
  bool has_bounds_ = false, has_ranges_ = false;
};

/// The file as its header describes it, with nothing read into it.
NlFile blank_file(const NlHeader& header, Index bytes) {
  NlFile file;
  file.variables = header.variables;
  file.constraints = header.constraints;
  file.objectives = header.objectives;
  file.nonlinear_constraints = header.nonlinear_constraints;
  file.integer_variables = header.integer_variables;
  file.header_options = header.options;
  file.header_tolerance = header.tolerance;
  for (auto* list : {&file.lower, &file.upper, &file.start}) list->resize(file.variables, 0);
  for (auto* list : {&file.constraint_lower, &file.constraint_upper, &file.start_duals})
    list->resize(file.constraints, 0);
  file.complements.resize(file.constraints, -1);
  file.imports.resize(header.imported_functions);
  // Few files have more nodes than this, and the part that stays unused takes no memory.
  constexpr Index kBytesForNode = 8;
  file.functions.graph = ExpressionGraph(file.variables, bytes / kBytesForNode);
  return file;
}

}  // namespace

NlFile NlFile::parse(const std::string& path, const WantedFunctions& wanted) {
  NlInput input(path);
  const NlHeader header = NlHeader::read(input);
  NlSelection selection(wanted, header.defined_variables);
  if (selection.is_surveying()) {
    NlInput ahead(path);
    NlHeader::read(ahead);
    NlFile unused = blank_file(header, 0);
    SegmentReader(ahead, header, selection, unused).survey();
  }
  NlFile file = blank_file(header, input.bytes());
  SegmentReader(input, header, selection, file).read_all();
  file.is_plain = input.is_plain();
  return file;
}

}  // namespace tricycle::detail
