#include <zlib.h>

#include <bit>
#include <map>

#include "io/output_file.hpp"
#include "io/system_files.hpp"
#include "support/checks.hpp"
#include "support/scratch.hpp"

namespace tricycle::test {
namespace {

using detail::RowShare;
using Entries = std::map<std::pair<Index, Index>, double>;
using namespace std::string_literals;

const std::string kSymmetric = "%%MatrixMarket matrix coordinate real symmetric\n";
const std::string kClean = kSymmetric + "2 2 2\n1 1 1.5\n2 1 -300\n";
const std::string kBoeing = "title\n 3 1 1 1\nRSA 2 2 2 0\n(3I1)  (2I1)  (1P,2D10.4)\n133\n12\n";
const Entries kExpected{{{0, 0}, 1.5}, {{0, 1}, -300}, {{1, 0}, -300}};

std::string utf16(const std::string& text, bool big_endian) {
  std::string bytes;
  for (const char letter : text) bytes += big_endian ? "\0"s + letter : letter + "\0"s;
  return bytes;
}

/// PETSc's binary form of whole numbers, then of reals.
std::string petsc(int index_bytes, const std::vector<Index>& integers,
                  const std::vector<double>& reals) {
  std::string bytes;
  const auto put = [&](std::uint64_t word, int size) {
    while (size-- > 0) bytes += static_cast<char>(word >> (8 * size));
  };
  for (const Index value : integers) put(value, index_bytes);
  for (const double value : reals) put(std::bit_cast<std::uint64_t>(value), 8);
  return bytes;
}

class Files : public testing::Test {
 protected:
  /// Reads as two ranks would, and adds up their shares.
  Entries matrix(const std::string& bytes) {
    Entries sum;
    for (const int rank : {0, 1}) {
      const Triplets share = detail::read_matrix(scratch_.write("a.mtx", bytes), rank, 2).triplets;
      for (std::size_t e = 0; e < share.values.size(); ++e) {
        sum[{share.rows[e], share.columns[e]}] += share.values[e];
        if (share.symmetry == Symmetry::symmetric && share.rows[e] != share.columns[e]) {
          sum[{share.columns[e], share.rows[e]}] += share.values[e];
        }
      }
    }
    return sum;
  }
  testing::AssertionResult refused(const std::string& bytes, const std::string& part) {
    return refuses([&] { matrix(bytes); }, part);
  }
  std::vector<double> vectors(const std::string& bytes) {
    return detail::read_vectors(scratch_.write("b.txt", bytes), {3, 1, 3}).values;
  }
  std::vector<int> stages(const std::string& bytes) {
    return detail::read_stages(scratch_.write("s.txt", bytes), {3, 0, 3});
  }
  std::string gzipped(const std::string& text) {
    gzFile file = gzopen(scratch_.path("z").c_str(), "wb");
    gzputs(file, text.c_str());
    gzclose(file);
    return scratch_.read("z");
  }

  Scratch scratch_;
};

TEST_F(Files, EverySpellingOfAMatrixReadsTheSame) {
  for (
      const std::string& bytes : {
          kClean,
          "\xef\xbb\xbf" + kClean,
          "\xff\xfe" + utf16(kClean, false),
          "\xfe\xff" + utf16(kClean, true),
          utf16(kClean, false),
          gzipped(kClean),
          "%%matrixmarket MATRIX Coordinate REAL Symmetric\r\n% a\r\n\r\n 2\t2 2\r\n1 1 +1.5\r\n\r\n2 1 -3D+2"s,
          "%%MatrixMarket matrix coordinate real symmetric\r2 2 2\r1 1 .15e1\r2 1 -300.\r"s,
          kSymmetric + "2 2 3\n1 2 -100\n% note\n1 1 1.5\n1 2 -200\n\n",
          "%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 1.5\n2 1 -300\n1 2 -300\n"s,
          "%%MatrixMarket matrix array real symmetric\n2 2\n1.5\n-300\n0\n"s,
          "%%MatrixMarket matrix array real general\n2 2\n1.5\n-300\n-300\n0\n"s,
          "1 1 1.5\n2 1 -300\n1 2 -300\n"s,
          "0 0 1.5\n1 0 -300\n0 1 -300\n"s,
          "2 2 3\n1 1 1.5\n2 1 -300\n1 2 -300\n"s,
          "row,col,value\n1,1,1.5\n2,1,-300\n1,2,-300\n"s,
          kBoeing + "0.1500D 01-.3000+003\n",
          kBoeing + " 15.0 -3e2",
          petsc(4, {1211216, 2, 2, 3, 2, 1, 0, 1, 0}, {1.5, -300, -300}),
          petsc(8, {1211216, 2, 2, 3, 2, 1, 0, 1, 0}, {1.5, -300, -300}),
      }) {
    EXPECT_EQ(matrix(bytes), kExpected) << bytes;
  }
}

TEST_F(Files, PatternsAreOnesAndSkewEntriesAreMirrored) {
  EXPECT_EQ(matrix("%%MatrixMarket matrix coordinate unsigned-integer general\n2 2 1\n2 1 7\n"),
            (Entries{{{1, 0}, 7}}));
  EXPECT_EQ(matrix("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n2 1\n"),
            (Entries{{{1, 0}, 1}}));
  EXPECT_EQ(matrix("%%MatrixMarket matrix coordinate integer skew-symmetric\n2 2 1\n2 1 4\n"),
            (Entries{{{1, 0}, 4}, {{0, 1}, -4}}));
}

TEST_F(Files, ABadMatrixIsRefusedWithItsLine) {
  EXPECT_TRUE(refused("", "a.mtx: the file is empty"));
  EXPECT_TRUE(refused("1 1\n", "a.mtx:1: no %%MatrixMarket header"));
  EXPECT_TRUE(refused("x" + kClean, "a.mtx:1: the header has stray characters"));
  EXPECT_TRUE(refused("%%MatrixMarket matrix coordinate complex hermitian\n", "complex"));
  EXPECT_TRUE(refused(kSymmetric + "2 2 2\n1 1 1\n", "a.mtx:3: the file is truncated"));
  EXPECT_TRUE(refused(kSymmetric + "2 2 1\n1 1 1\n2 2 1\n", "a.mtx:4: there are more entries"));
  EXPECT_TRUE(refused(kSymmetric + "2 2 1\n1 1 NaN\n", "a.mtx:3: 'NaN' is not a finite number"));
  EXPECT_TRUE(refused(kSymmetric + "2 2 1\n1 1 1e999\n", "not a finite number"));
  EXPECT_TRUE(refused(kSymmetric + "2 2 1\n1 1 1,5\n", "decimal point"));
  EXPECT_TRUE(refused(kSymmetric + "2 2 1\n0 0 1\n", "zero-based"));
  EXPECT_TRUE(refused(kSymmetric + "2 2 1\n3 1 1\n", "entry (3, 1) is outside"));
  EXPECT_TRUE(refused(kSymmetric + "2 2 2\n2 1 1\n1 2 1\n", "both triangles"));
  EXPECT_TRUE(refused("%%MatrixMarket matrix coordinate real general\n2 3 0\n", "not square"));
  EXPECT_TRUE(refused(gzipped(kClean).substr(0, 40), "gzip data is truncated"));
  EXPECT_TRUE(refused(petsc(4, {1211216, 2, 2, 3, 2, 1, 0, 1, 0}, {1.5}), "truncated"));
  EXPECT_TRUE(refused(petsc(4, {1211216, 2, 2, 1, 1, 0, 7}, {1}), "a column index of 7"));
  EXPECT_TRUE(
      refuses([&] { detail::read_matrix(scratch_.path("absent"), 0, 1); }, "absent: cannot open"));
}

TEST_F(Files, AHeaderCannotClaimWhatTheFileDoesNotHold) {
  EXPECT_TRUE(refused(kSymmetric + "2 2 99999999999999\n1 1 1\n", "truncated"));
  EXPECT_TRUE(refused(kSymmetric + "2000000000 2000000000 1\n1 1 1\n", "nearly all empty"));
  EXPECT_TRUE(refused(kSymmetric + "9000000000 9000000000 1\n1 1 1\n", "2^31"));
  EXPECT_TRUE(refused(kSymmetric + "2 2 99999999999999999999\n", "too large"));
  EXPECT_TRUE(refused(petsc(4, {1211216, 2000000000, 2000000000, 5}, {}), "truncated"));
}

TEST_F(Files, TripletsThatCouldMeanTwoThingsAreRefused) {
  EXPECT_TRUE(refused("1 1 4\n2 1 1\n2 2 4\n", "symmetric or triangular"));
  EXPECT_TRUE(refused("2 2 5\n1 1 4\n2 1 1\n1 2 1\n", "a.mtx:1: this looks like a line of sizes"));
  EXPECT_TRUE(refused("4 1 0\n1 4 1\n0 1 4\n", "dense 3 by 3"));
  EXPECT_TRUE(refused("col,row,value\n1,1,4\n", "column first"));
  EXPECT_TRUE(refused("1 1 4\n1.5 1 1\n", "a.mtx:2: '1.5' is not a whole number"));
  EXPECT_TRUE(refused("1 1 4\n9000000 9000000 0\n", "nearly all empty"));
}

TEST_F(Files, RutherfordBoeingHasEveryKindOfMatrix) {
  EXPECT_EQ(matrix("\n2 1 1 0\npua 2 2 1 0\n(3i1) (1i1)\n122\n2\n"), (Entries{{{1, 0}, 1}}));
  EXPECT_EQ(matrix("\n3 1 1 1\niza 2 2 1 0\n(3i1) (1i1) (1i3)\n122\n2\n  4\n"),
            (Entries{{{1, 0}, 4}, {{0, 1}, -4}}));
  EXPECT_EQ(vectors("t\n5 1 1 1 2\nRUA 3 3 1 0\n(4I1) (1I1) (1F3.0) (2F3.0)\nF 1 0\n1222\n1\n 9.\n "
                    "1. 2.\n 3.\n"),
            (std::vector<double>{2, 3}));
  EXPECT_TRUE(refuses([&] { vectors(kBoeing + "1.5 -300\n"); }, "no dense right-hand side"));
  EXPECT_TRUE(refused(kBoeing, "a.mtx:6: the Rutherford-Boeing file is truncated"));
  EXPECT_TRUE(refused(kBoeing + "0.1500D+01-.300\n", "a.mtx:7: the line is too short"));
  EXPECT_TRUE(
      refused("\n2 1 1 0\npua 2 2 1 0\n(3i1) (1i1)\n122\n3\n", "a.mtx:6: a row index of 3"));
  EXPECT_TRUE(refused("\n2 1 1 0\npua 2 2 1 0\n(3i1) (1i1)\n121\n2\n", "a column pointer of 1"));
  EXPECT_TRUE(refused("\n2 1 1 0\npua 2 2 1 0\n(3a1) (1i1)\n", "a.mtx:4: the Fortran format"));
  EXPECT_TRUE(refused("\n2 1 1 0\ncua 2 2 1 0\n(3i1)\n", "complex"));
  EXPECT_TRUE(refused("\n2 1 1 0\nrue 2 2 1 1\n(3i1)\n", "elements"));
}

TEST_F(Files, ATableIsSplitAtCommasUnlessTheyCouldBePartOfANumber) {
  for (const char* bytes : {"1.0,4\n2.0,5\n3.0,6\n", "1, 4\n2, 5\n3, 6\n", "1;4;\n;;\n2;5;\n3;6;\n",
                            "b1,b2\n1,4\n2,5\n3,6\n", "\"1\",\"4\"\n\"2\",\"5\"\n\"3\",\"6\"\n",
                            ",0,1\n0,1,4\n1,2,5\n2,3,6\n", "1,-4 # low\n2,5\n3,6\n"}) {
    EXPECT_EQ(vectors(bytes), (std::vector<double>{2, 3, 5, 6})) << bytes;
  }
  for (const char* bytes : {"1,5\n2,5\n3,5\n", "1,000.5\n2,000.5\n3,000.5\n",
                            "1.000,5\n2,5e-3\n3,5\n", "1,5;2,5\n1;2\n1;2\n", "\"1,5\"\n2\n3\n"}) {
    EXPECT_TRUE(refuses([&] { vectors(bytes); }, "decimal point")) << bytes;
  }
  EXPECT_TRUE(
      refuses([&] { vectors("1.0,4,7\n2.0,,8\n3.0,6,9\n"); }, "b.txt:2: '' is not a number"));
}

TEST_F(Files, RightHandSidesComeInEveryForm) {
  const std::vector<double> one{2, 3};
  EXPECT_EQ(vectors("%%MatrixMarket matrix array real general\n3 1\n1\n2\n3\n"), one);
  EXPECT_EQ(vectors("%%MatrixMarket matrix coordinate real general\n3 1 2\n3 1 3\n2 1 2\n"), one);
  EXPECT_EQ(vectors("%%MatrixMarket vector array real\n3\n1\n2\n3\n"), one);
  EXPECT_EQ(vectors("# saved\r\n1\r\n2\r\n3"), one);
  EXPECT_EQ(vectors("1 2 3\n"), one);
  EXPECT_EQ(vectors(petsc(4, {1211214, 3}, {1, 2, 3})), one);
  EXPECT_EQ(
      vectors(petsc(4, {1211216, 3, 3, 1, 1, 0, 0, 0}, {9}) + petsc(4, {1211214, 3}, {1, 2, 3})),
      one);
  const std::vector<double> two{2, 3, 5, 6};
  EXPECT_EQ(vectors("%%MatrixMarket matrix array real general\n3 2\n1\n2\n3\n4\n5\n6\n"), two);
  EXPECT_EQ(vectors("1 4\n2 5\n3 6\n"), two);
  EXPECT_TRUE(refuses([&] { vectors("1\n2\n"); }, "b.txt: it has 2 rows, but the matrix has 3"));
  EXPECT_TRUE(refuses([&] { vectors("1\n2 2\n3\n"); }, "b.txt:2:"));
}

TEST_F(Files, StageFilesHoldOneLabelARow) {
  const std::string array = "%%MatrixMarket matrix array integer general\n%\n";
  for (const std::string& bytes : {array + "3 1\n1\n-1\n7\n", array + "1 3\n1\n-1\n7\n", "1,-1,7"s,
                                   petsc(4, {1211214, 3}, {1, -1, 7})}) {
    EXPECT_EQ(stages(bytes), (std::vector<int>{1, -1, 7})) << bytes;
  }
  EXPECT_TRUE(refuses([&] { stages(array + "3 1\n1\n0.5\n7\n"); }, "row 2 is 0.5"));
  EXPECT_TRUE(refuses([&] { stages(array + "3 2\n1\n1\n1\n2\n2\n2\n"); }, "2 columns"));
  EXPECT_EQ(stages("1\r\n-1\r\n\r\n7.000e+00"), (std::vector<int>{1, -1, 7}));
  EXPECT_TRUE(refuses([&] { stages("0\n1\n"); }, "it has 2 labels, but the matrix has 3 rows"));
  EXPECT_TRUE(refuses([&] { stages("0\n1\n1\n1\n"); }, "s.txt:4:"));
  EXPECT_TRUE(refuses([&] { stages("0\n-2\n1\n"); }, "s.txt:2:"));
  EXPECT_TRUE(refuses([&] { stages("0\n0.5\n1\n"); }, "not a whole number"));
}

TEST_F(Files, AnOutputAppearsWholeOrNotAtAll) {
  const std::string path = scratch_.write("out", "old");
  detail::OutputFile(path).write("abandoned");
  EXPECT_EQ(scratch_.read("out"), "old");
  detail::write_file(path, "new");
  EXPECT_EQ(scratch_.read("out"), "new");
  EXPECT_EQ(scratch_.files(), 1);
  EXPECT_TRUE(refuses([&] { detail::require_outputs({path + "/x"}, {}); }, "cannot write"));
  EXPECT_TRUE(refuses([&] { detail::require_outputs({path}, {path}); }, "overwrite"));
}

}  // namespace
}  // namespace tricycle::test
