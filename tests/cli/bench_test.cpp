#include <nlohmann/json.hpp>

#include "support/checks.hpp"
#include "support/scratch.hpp"

namespace tricycle::test {
namespace {

using nlohmann::json;

const std::string kSmall = "tricycle-bench --generate control,stages=12,states=3 --repeat 1 ";

class Bench : public testing::Test {
 protected:
  json runs(const std::string& file) { return json::parse(scratch_.read(file))["runs"]; }

  Scratch scratch_;
};

TEST_F(Bench, RunsEveryMethodOnEveryRankCount) {
  const Finished run = scratch_.run(mpirun(3) + kSmall +
                                    "--methods auto,partitioned,tcr,tcr-general,ycr,ycr-general,"
                                    "mumps --json r.json");
  ASSERT_EQ(run.code, 0) << run.err;
  EXPECT_EQ(occurrences(run.out, "strong scaling"), 1);
  const json all = runs("r.json");
  ASSERT_EQ(all.size(), 21U);
  for (std::size_t i = 0; i < all.size(); ++i) {
    const json& one = all[i];
    SCOPED_TRACE(one.dump());
    const std::string method = one["method"];
    EXPECT_EQ(one["ranks"], i % 3 + 1);
    EXPECT_EQ(one["entries"], all[0]["entries"]);
    EXPECT_LE(one["forward_error"].get<double>(), 1e-8);
    EXPECT_EQ(one["negative_eigenvalues"],
              method.ends_with("general") ? json() : all[0]["negative_eigenvalues"]);
    EXPECT_EQ(one["messages"].is_null(), method == "mumps");
    EXPECT_EQ(one["messages"] == 0, method != "mumps" && one["ranks"] == 1);
  }
}

TEST_F(Bench, WeakScalingGrowsTheChainAndTheCsvQuotesItsCommas) {
  const Finished run = scratch_.run(mpirun(2) + kSmall + "--scaling weak --csv r.csv");
  ASSERT_EQ(run.code, 0) << run.err;
  const std::string csv = scratch_.read("r.csv");
  EXPECT_TRUE(csv.starts_with("system,scaling,method,ranks,stages,"));
  EXPECT_TRUE(contains(csv, "\n\"control,stages=12,states=3\",\"weak\",\"auto\",2,24,"));
  EXPECT_EQ(occurrences(csv, "\n"), 3);
}

TEST_F(Bench, TheTimelineHasEveryMessageAtBothEnds) {
  const Finished run = scratch_.run(mpirun(4) + kSmall + "--ranks 4 --methods tcr --timeline t");
  ASSERT_EQ(run.code, 0) << run.err;
  const json traced = runs("t")[0];
  int sent = 0, received = 0, bytes = 0;
  for (const json& event : traced["events"]) {
    sent += event["kind"] == "send" ? 1 : 0;
    received += event["kind"] == "receive" ? 1 : 0;
    bytes += event["bytes"].get<int>();
  }
  EXPECT_GT(sent, 0);
  EXPECT_EQ(traced["messages"], sent);
  EXPECT_EQ(traced["messages"], received);
  EXPECT_EQ(traced["bytes"], bytes);
}

TEST_F(Bench, AnUnsolvedRunIsReportedAndExitsWithOne) {
  const Finished run = scratch_.run(
      "tricycle-bench --generate random,stages=4,order=40,density=0.5 --set tolerance=1e-30 "
      "--json r.json");
  EXPECT_EQ(run.code, 1) << run.err;
  EXPECT_TRUE(contains(run.out, "not solved"));
  EXPECT_EQ(runs("r.json")[0]["solved"], false);
}

TEST_F(Bench, RefusesBadInputBeforeAnyRun) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"--ranks 1,2", "from 1 to 1"},
      {"--ranks 1 2", "commas"},
      {"--methods tcr,fast", "fast"},
      {"--scaling medium", "strong or weak"},
      {"--repeat 0", "1 or more"},
      {"--set kernel", "NAME=VALUE"},
      {"--generate random,order=0", "order"},
      {"--methods tcr,ycr --set singular-blocks=delay", "ycr"},
      {"--json missing/r.json", "missing/r.json"},
      {"--json same --csv same", "same"},
      {"--fast", "--fast"}};
  for (const auto& [words, message] : cases) {
    const Finished run = scratch_.run("tricycle-bench " + words);
    EXPECT_EQ(run.code, 2) << words;
    EXPECT_EQ(run.out, "") << words;
    EXPECT_TRUE(contains(run.err, message)) << words;
  }
}

TEST_F(Bench, BadInputGivesOneMessageAndTheSameCodeOnAllRanks) {
  const Finished run =
      scratch_.run(mpirun(3) + "sh -c 'tricycle-bench --csv missing/r.csv; echo code $?'");
  EXPECT_EQ(occurrences(run.out, "code 2"), 3);
  EXPECT_EQ(occurrences(run.err, "tricycle-bench: "), 1);
}

}  // namespace
}  // namespace tricycle::test
