// Every rank runs every test. Rank 0 prints progress, and the others only their failures.
#include <gtest/gtest.h>

#include <iostream>

#include "support/chain.hpp"

namespace {

class FailurePrinter : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult& result) override {
    if (!result.failed()) return;
    std::cerr << "rank " << tricycle::test::rank_in() << ": " << result << std::endl;
  }
};

}  // namespace

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  const tricycle::Environment environment(argc, argv);
  if (tricycle::test::rank_in() != 0) {
    testing::TestEventListeners& listeners = testing::UnitTest::GetInstance()->listeners();
    delete listeners.Release(listeners.default_result_printer());
    listeners.Append(new FailurePrinter);
  }
  return RUN_ALL_TESTS();
}
