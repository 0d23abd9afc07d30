// From the expression graph to groups of terms.
//
// Each row is taken apart into a constant, a linear part and nonlinear summands. Summands that
// share a node are joined into one term (terms/sharing), and terms with the same formula form a
// group (terms/grouping). If a term comes out too large, its nodes are cut into intermediates, and
// a second pass finds only small terms there. No step recurses, and each is linear in the graph.
#pragma once

#include "terms/terms.hpp"

namespace tricycle::detail {

Terms split_into_terms(const Functions& functions);

}  // namespace tricycle::detail
