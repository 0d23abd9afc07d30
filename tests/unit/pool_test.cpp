#include "core/pool.hpp"

#include <gtest/gtest.h>

#include <random>

namespace tricycle::detail {
namespace {

struct Loan {
  double* data;
  std::size_t size;
  double mark;
};

TEST(Pool, BuffersThatAreOutNeverOverlap) {
  std::mt19937 random(1);
  Pool pool;
  std::vector<Loan> loans;
  for (int step = 0; step < 1500; ++step) {
    if (loans.size() < 2 || (loans.size() < 12 && random() % 2 == 0)) {
      const std::size_t size = 1 + random() % (random() % 4 == 0 ? 40000 : 150000);
      Loan& loan = loans.emplace_back(Loan{pool.take(size), size, 1.0 * step});
      EXPECT_EQ(reinterpret_cast<std::uintptr_t>(loan.data) % 64, 0U);
      std::fill_n(loan.data, size, loan.mark);
      pool.trim(loan.data, loan.size, random() % size);
      continue;
    }
    std::swap(loans[random() % loans.size()], loans.back());
    const auto [data, size, mark] = loans.back();
    ASSERT_EQ(std::count(data, data + size, mark), static_cast<std::ptrdiff_t>(size));
    pool.give_back(data, size);
    loans.pop_back();
  }
}

TEST(Pool, ALargeBufferTakesThePlaceOfSmallerOnes) {
  constexpr std::size_t kSize = 100000;
  Pool pool;
  pool.expect(8 * kSize);
  const std::array parts{pool.take(kSize), pool.take(kSize), pool.take(kSize), pool.take(kSize)};
  for (const int part : {0, 2, 1}) pool.give_back(parts[part], kSize);
  EXPECT_EQ(pool.take(3 * kSize), parts[0]);
}

}  // namespace
}  // namespace tricycle::detail
