#include "matrix/stage_view.hpp"

namespace tricycle::detail {

StageView::StageView(const StagedMatrix& whole, Stages stages)
    : whole_(whole), merged_(stages == Stages::one_a_rank), border_size_(whole.border_size()) {
  comm().cautiously([&] {
    owners_ = whole.owners();
    for (int rank = 0; merged_ && rank < comm().size(); ++rank) {
      const std::vector<int>& given = whole.owners().starts;
      owners_.starts[rank + 1] = owners_.starts[rank] + (given[rank + 1] > given[rank] ? 1 : 0);
    }
    if (whole.dense() != nullptr) return tabulate_dense();
    if (const StagedMatrix::Division* division = whole.division()) {
      table_ =
          tabulate_part(whole.sizes()[0], division->ghosted_rows, whole.entries(), symmetric());
      return;
    }
    if (merged_) return merge();
    table_ =
        tabulate_stages(comm(), owners_, whole.sizes(), border_size_, whole.entries(), symmetric());
  });
}

/// Every row touches the whole of the next stage. As given, a stage has no interior. Merged, all
/// but the first stage is interior, and on the first rank that too.
void StageView::tabulate_dense() {
  const DenseChain& dense = *whole_.dense();
  const std::vector<int>& sizes = whole_.sizes();
  if (sizes.empty()) return;
  if (merged_) {
    return table_.add_dense(row_route().arrivals(), first_stage() > 0 ? sizes[0] : 0,
                            dense.next_size(), symmetric());
  }
  panels_ = dense.panels();
  auto panel = panels_.begin();
  Index ghosts = 0;
  for (int stage = 0; stage < count(sizes); ++stage) {
    const int next = stage + 1 < count(sizes) ? sizes[stage + 1] : dense.next_size();
    table_.add_dense(sizes[stage], sizes[stage], next, symmetric());
    for (int k = 0; k < dense.panels_for_each_stage(); ++k, ++panel) {
      panel->row = local_size(panel->row + ghosts);
      panel->column = local_size(panel->column + ghosts);
    }
    ghosts += next;
  }
}

void StageView::merge() {
  const std::vector<int> starts = offsets<int>(whole_.sizes());
  const int stages = count(whole_.sizes());
  const bool takes_border = owners_.stages() == 1;
  std::vector<int> sizes;
  if (stages > 0) sizes.push_back(starts.back() + (takes_border ? border_size_ : 0));
  if (stages > 0 && sizes[0] >= kMostRowsInStage) {
    throw InputError("one rank would hold 2^30 rows or more; use more ranks");
  }
  if (takes_border) border_size_ = 0;

  // The rows of the next rank keep their numbers, since its first stage still comes first.
  const auto renumber = [&](int stage, RowRef row) {
    if (row.home == RowRef::next && stage + 1 == stages) return row;
    if (row.home == RowRef::border && !takes_border) return row;
    const int home = row.home == RowRef::border ? stages : stage + (row.home == RowRef::next);
    return RowRef{static_cast<unsigned>(starts[home] + row.key), RowRef::own};
  };
  std::vector<StagedEntry> entries = whole_.entries();
  const int first_given = whole_.first_stage();
  const int part = first_stage();
  for (StagedEntry& entry : entries) {
    const int stage = entry.stage - first_given;
    entry = {part, renumber(stage, entry.row), renumber(stage, entry.column)};
  }
  table_ = tabulate_stages(comm(), owners_, sizes, border_size_, entries, symmetric());
}

}  // namespace tricycle::detail
