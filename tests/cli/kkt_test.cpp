#include <cmath>
#include <nlohmann/json.hpp>

#include "support/checks.hpp"
#include "support/scratch.hpp"

namespace tricycle::test {
namespace {

using nlohmann::json;

const std::string kExample = "'" SOURCE_DIR "/apps/examples/data/pendulum_500";
const std::string kPendulum = "tricycle-kkt " + kExample + ".mtx.gz' --rhs " + kExample +
                              ".rhs.mtx.gz' --stages " + kExample + ".stages'";

class Kkt : public testing::Test {
 protected:
  Kkt() {
    // min (x^2 + y^2) / 2 with x + y = 2, said twice; y is a stage of its own.
    scratch_.write("a.mtx",
                   "%%MatrixMarket matrix coordinate real symmetric\n4 4 6\n"
                   "1 1 1\n2 2 1\n3 1 1\n3 2 1\n4 1 1\n4 2 1\n");
    scratch_.write("stages", "0\n1\n0\n0\n");
  }
  json report() { return json::parse(scratch_.read("r.json")); }

  Scratch scratch_;
};

TEST_F(Kkt, SolvesTheShippedSystemOnSeveralRanks) {
  for (const int ranks : {1, 3}) {
    const Finished run = scratch_.run(mpirun(ranks) + kPendulum + " --repeat 2 --report r.json");
    ASSERT_EQ(run.code, 0) << run.err;
    EXPECT_EQ(occurrences(run.out, "14496 positive, 14000 negative, 0 zero (exact)"), 1);
    const json fields = report();
    EXPECT_EQ(fields["order"], 28496);
    EXPECT_EQ(fields["stages"], 500);
    EXPECT_EQ(fields["ranks"], ranks);
    EXPECT_EQ(fields["method"], "partitioned");
    EXPECT_EQ(fields["inertia"],
              json::parse(R"({"positive":14496,"negative":14000,"zero":0,"exact":true})"));
    EXPECT_EQ(fields["null_pivots"], json::array());
    EXPECT_LE(fields["backward_error"].get<double>(), 1e-14);
    EXPECT_TRUE(fields["refinement_steps"].is_number_integer());
    for (const char* phase : {"read", "analyse", "factor", "solve"}) {
      EXPECT_TRUE(fields["seconds"][phase].is_number()) << phase;
    }
  }
}

TEST_F(Kkt, FindsDescribesSavesAndDrawsTheStages) {
  const std::string copy = "cp " + kExample + ".mtx.gz' 'a<b&.gz' && ";
  const Finished run = scratch_.run(copy + mpirun(2) +
                                    "tricycle-kkt 'a<b&.gz' --describe "
                                    "--save-stages s --plot p.svg --report r.json");
  ASSERT_EQ(run.code, 0) << run.err;
  EXPECT_TRUE(contains(run.out, "8 to 8, median 8"));
  const json found = report();
  EXPECT_EQ(found["structure"]["source"], "graph");
  EXPECT_EQ(found["method"], "partitioned");
  EXPECT_TRUE(contains(scratch_.read("p.svg"), "a&#60;b&#38;.gz"));
  EXPECT_LT(scratch_.read("p.svg").size(), 1 << 20);

  EXPECT_EQ(scratch_.run("tricycle-kkt 'a<b&.gz' --stages s --report r.json").code, 0);
  EXPECT_EQ(report()["stages"], found["stages"]);
  EXPECT_EQ(report()["inertia"], found["inertia"]);
}

TEST_F(Kkt, WritesTheSolutionInTheInputsOrder) {
  scratch_.write("general.mtx", "%%MatrixMarket matrix array real general\n2 2\n2\n0\n1\n4\n");
  scratch_.write("b", "3 1\n4 0\n");
  scratch_.write("reversed", "1\n0\n");
  const Finished run = scratch_.run(mpirun(2) +
                                    "tricycle-kkt general.mtx --rhs b --stages reversed "
                                    "--method tcr --condition --output 'x 1.mtx' --report r.json");
  EXPECT_EQ(run.code, 0) << run.err;
  EXPECT_EQ(scratch_.read("x 1.mtx"),
            "%%MatrixMarket matrix array real general\n2 2\n1\n1\n0.5\n0\n");
  EXPECT_TRUE(report()["inertia"].is_null());
  EXPECT_EQ(report()["determinant"]["sign"], 1);
  EXPECT_NEAR(report()["determinant"]["log_abs"].get<double>(), std::log(8), 1e-14);
  EXPECT_NEAR(report()["condition"]["as_given"].get<double>(), 2.5, 1e-14);
  EXPECT_TRUE(contains(run.out, "about 2.5 as given"));
}

TEST_F(Kkt, AMatrixThatIsSymmetricToRoundingGetsAnInertia) {
  // Entry (1, 2) is off by one unit of its last place, and (1, 3) is what a cancellation left.
  const std::string head = "1 1 4\n2 2 -9\n3 3 1\n2 1 0.1\n1 2 0.10000000000000002\n1 3 ";
  scratch_.write("near", head + "1e-16\n");
  const Finished run = scratch_.run(mpirun(3) + "tricycle-kkt near --report r.json");
  EXPECT_TRUE(contains(run.out, "2 positive, 1 negative, 0 zero"));
  EXPECT_TRUE(contains(run.out, "symmetrized"));
  EXPECT_EQ(report()["symmetrized"], true);

  scratch_.write("far", head + "1e-12\n");
  for (const std::string arguments : {"far", "near --form general"}) {
    EXPECT_EQ(scratch_.run("tricycle-kkt --report r.json " + arguments).code, 0);
    EXPECT_EQ(report()["symmetrized"], false);
    EXPECT_TRUE(report()["inertia"].is_null());
  }
}

TEST_F(Kkt, ASingularSystemIsSolvedOnlyIfConsistent) {
  for (const auto& [rhs, code] : {std::pair{"0\n0\n2\n2\n", 0}, {"0\n0\n2\n3\n", 1}}) {
    scratch_.write("b", rhs);
    const Finished run = scratch_.run(
        mpirun(2) + "tricycle-kkt a.mtx --condition --rhs b --stages stages --report r.json");
    EXPECT_EQ(run.code, code);
    EXPECT_EQ(report()["condition"], json::parse(R"({"as_given":null,"equilibrated":null})"));
    EXPECT_EQ(occurrences(run.err, "inconsistent"), code);
    EXPECT_EQ(report()["inertia"]["zero"], 1);
    EXPECT_EQ(report()["determinant"], json::parse(R"({"sign":0,"log_abs":null})"));
    EXPECT_GE(report()["null_pivots"].at(0), 2);
  }
}

TEST_F(Kkt, BadInputGivesOneMessageAndExitTwoOnEveryRank) {
  scratch_.write("far", "0\n2\n0\n1\n");
  scratch_.write("nan", "1\n2\nnan\n4\n");
  for (const auto& [arguments, message] : {
           std::pair{"absent.mtx", "absent.mtx: cannot open"},
           {"a.mtx --rhs nan", "nan:3: 'nan' is not a finite number"},
           {"a.mtx --stages far", "entry (3, 2), counted from 1, joins stages 0 and 2"},
           {"a.mtx --metod tcr", "did you mean '--method'"},
           {"a.mtx --method fast", "must be auto|partitioned|tcr|ycr|mumps"},
           {"a.mtx --method ycr --singular-blocks delay", "ycr cannot delay"},
           {"a.mtx --report no/such/folder.json", "cannot write"},
           {"a.mtx --output a.mtx", "overwrite"},
           {"", "give one MATRIX"},
       }) {
    const Finished run =
        scratch_.run(mpirun(3) + "sh -c 'tricycle-kkt " + arguments + "; echo exit $?'");
    EXPECT_EQ(run.out, "exit 2\nexit 2\nexit 2\n") << arguments;
    EXPECT_EQ(occurrences(run.err, message), 1) << run.err;
  }
}

TEST_F(Kkt, PassesPetscOptionsThroughWithoutLosingTheMatrix) {
  const std::string before = scratch_.read("a.mtx");
  const Finished run = scratch_.run("tricycle-kkt -log_view a.mtx --stages stages --explain");
  EXPECT_EQ(run.code, 0) << run.err;
  EXPECT_TRUE(contains(run.out, "TricycleFactor"));
  EXPECT_TRUE(contains(run.out, "estimated cost"));
  EXPECT_EQ(scratch_.read("a.mtx"), before);
  EXPECT_TRUE(contains(scratch_.run("tricycle-kkt --help").out, "--singular-blocks"));
}

}  // namespace
}  // namespace tricycle::test
