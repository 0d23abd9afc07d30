#include <gtest/gtest.h>

#include <filesystem>

#include "fuzz/readers.hpp"

namespace tricycle::test {
namespace {

TEST(Corpus, SeedsAreReadAndWhatFuzzingFoundDoesNoHarm) {
  int files = 0;
  for (const auto& entry : std::filesystem::directory_iterator(SOURCE_DIR "/tests/fuzz/corpus")) {
    const int accepted = try_all_readers(entry.path());
    const bool found_by_fuzzing = entry.path().filename().string().starts_with("found-");
    EXPECT_TRUE(accepted > 0 || found_by_fuzzing) << entry.path();
    ++files;
  }
  EXPECT_GE(files, 10);
}

}  // namespace
}  // namespace tricycle::test
