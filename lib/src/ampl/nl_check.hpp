#pragma once

#include <string>

namespace tricycle::detail {

/// Throws InputError, naming the file, unless it has a sound .nl header and is complete. ASL would
/// exit on a bad header, allocate whatever a header claims, and crash on a file that ends between
/// two segments.
void check_nl_file(const std::string& path);

}  // namespace tricycle::detail
