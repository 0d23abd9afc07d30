// Reading a file once for many ranks. Rank 0 reads it and broadcasts what it finds in pieces of
// bounded size, and every rank keeps what it wants of each piece.
#pragma once

#include <vector>

#include "core/communicator.hpp"

namespace tricycle::detail {

/// Collective. Rank 0 calls read(give), and every item that it passes to give(item) reaches
/// take(item) on all ranks, in order. Since either may throw, the caller must be inside
/// Communicator::cautiously.
template <class Item, class Read, class Take>
void relay(const Communicator& comm, Read read, Take take) {
  constexpr std::size_t kItemsInPiece = (1 << 18) / sizeof(Item);
  if (comm.size() == 1) return read(take);
  std::vector<Item> piece;
  // An empty piece ends the file.
  const auto pass_piece = [&] {
    comm.broadcast(piece, 0);
    for (const Item& item : piece) take(item);
    const bool more = !piece.empty();
    piece.clear();
    return more;
  };
  if (comm.rank() == 0) {
    read([&](const Item& item) {
      piece.push_back(item);
      if (piece.size() == kItemsInPiece) pass_piece();
    });
  }
  for (bool more = true; more;) more = pass_piece();
}

}  // namespace tricycle::detail
