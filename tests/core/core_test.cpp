#include "core/labels.hpp"
#include "core/option_set.hpp"
#include "core/philox.hpp"
#include "core/platform.hpp"
#include "core/random.hpp"
#include "core/text.hpp"
#include "scoring/partitions.hpp"
#include "support/support.hpp"

#include <covey/core/error.hpp>

#include <rapidcheck.h>
#include <unistd.h>

#include <fstream>

namespace covey {
namespace {

TEST(Partition, CountsClustersInOrderOfFirstMember) {
    const Partition partition({7, -3, 2, 7});
    EXPECT_EQ(partition.labels(), (std::vector<Index>{0, Partition::unassigned, 1, 0}));
    EXPECT_EQ(partition.sizes(), (std::vector<Index>{2, 1}));
    EXPECT_EQ(to_file_labels(partition), (std::vector<Index>{1, 0, 2, 1}));
    EXPECT_EQ(from_file_labels(to_file_labels(partition)), partition);
}

TEST(Agreement, MatchesAHandComputedTable) {
    // Of 15 pairs the truth joins 6, the estimate 3, and both 2.
    const Agreement found = agreement(Partition({0, 0, 1, 1, 2, 2}), Partition({0, 0, 0, 1, 1, 1}));
    EXPECT_DOUBLE_EQ(found.adjusted_rand, (2 - 1.2) / (4.5 - 1.2));
    EXPECT_DOUBLE_EQ(found.rand, 10.0 / 15);
    EXPECT_DOUBLE_EQ(found.sensitivity, 2.0 / 6);
    EXPECT_DOUBLE_EQ(found.specificity, 8.0 / 9);
    EXPECT_FALSE(found.exact);
    EXPECT_EQ(agreement(Partition({-1, -1, -1}), Partition({0, 1, 2})).adjusted_rand, 1);
}

TEST(Agreement, CountsPairsBeyond32Bits) {
    for (const Index p : {46342, 65537, 100000}) {
        std::vector<Index> halves = indices(p);
        for (Index& label : halves) label %= 2;
        EXPECT_NEAR(agreement(Partition(halves), Partition(std::vector<Index>(p))).sensitivity, 0.5, 1e-4);
    }
}

TEST(Record, SurvivesEncodingAndNoticesTruncation) {
    EXPECT_TRUE(rc::check(
        [](const std::string& text, const std::vector<double>& numbers, const std::vector<std::string>& texts) {
            Record record;
            record.set("a/text", text).set("a/numbers", numbers).set("texts", texts).set("flag", true);
            record.set_matrix("matrix", Matrix::Constant(2, 3, 0.1));
            const std::string bytes = record.to_bytes();
            const Record copy = Record::from_bytes(bytes);
            RC_ASSERT(copy.group("a").get<std::string>("text") == text);
            RC_ASSERT(copy.get<std::vector<double>>("a/numbers") == numbers);
            RC_ASSERT(copy.get<std::vector<std::string>>("texts") == texts);
            RC_ASSERT(copy.to_bytes() == bytes);
            RC_ASSERT_THROWS_AS(Record::from_bytes(bytes.substr(0, bytes.size() - 1)), Error);
        }));
}

TEST(Random, PhiloxGivesTheBitsOfItsAuthorsLibrary) {
    using Words = std::array<std::uint64_t, 4>;
    EXPECT_EQ(philox({}, {}), (Words{0x16554d9eca36314c, 0xdb20fe9d672d0fdc, 0xd7e772cee186176b, 0x7e68b68aec7ba23b}));
    EXPECT_EQ(philox({4, ~std::uint64_t{0}, 0, 0}, {0x9e3779b97f4a7c15, 12345}),
              (Words{0x4d0b8cdcf5098b35, 0x2bbc34ac459ed6c8, 0x9a30258ddb316248, 0x06a8e4b47c99e55f}));
}

TEST(Platform, ReadsTheTightestLimitsOfEitherVersionOfControlGroups) {
    const std::filesystem::path root = testing::TempDir() + "covey-cgroups-" + std::to_string(getpid());
    const auto put = [&](const std::string& name, const char* text) {
        std::filesystem::create_directories((root / name).parent_path());
        std::ofstream(root / name) << text;
    };
    EXPECT_TRUE(std::isinf(control_group_limits(root).cores));
    put("proc/self/cgroup", "5:cpuset:/other\n4:cpu,cpuacct:/job/step\n3:memory:/job\n");
    put("sys/fs/cgroup/cpu/job/step/cpu.cfs_quota_us", "-1\n");
    put("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "300000\n");
    put("sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000\n");
    put("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "4096\n");
    EXPECT_EQ(control_group_limits(root).cores, 3);
    EXPECT_EQ(control_group_limits(root).memory_bytes, 4096);
    put("proc/self/cgroup", "0::/job\n");
    put("sys/fs/cgroup/job/cpu.max", "50000 25000\n");
    put("sys/fs/cgroup/job/memory.max", "max\n");
    EXPECT_EQ(control_group_limits(root).cores, 2);
    EXPECT_TRUE(std::isinf(control_group_limits(root).memory_bytes));
    std::filesystem::remove_all(root);
}

TEST(Random, DependsOnItsWholeKeyAndOnNothingElse) {
    EXPECT_EQ(Random(1, "a", 2).bits(), Random(1, "a", 2).bits());
    EXPECT_NE(Random(1, "a", 2).bits(), Random(2, "a", 2).bits());
    EXPECT_NE(Random(1, "a", 2).bits(), Random(1, "b", 2).bits());
    EXPECT_NE(Random(1, "a", 2).bits(), Random(1, "a", 3).bits());
}

TEST(Random, HasTheRightMoments) {
    Random random(1, "moments");
    const Eigen::ArrayXXd normal = random.normal_matrix(100000, 1).array();
    EXPECT_NEAR(normal.mean(), 0, 0.015);
    EXPECT_NEAR(normal.square().mean(), 1, 0.02);
    EXPECT_NEAR(normal.square().square().mean(), 3, 0.15);
    for (const double degrees : {1.0, 7.0}) {
        Eigen::ArrayXd draws(50000);
        for (double& draw : draws) draw = random.chi_squared(degrees);
        EXPECT_NEAR(draws.mean() / degrees, 1, 0.03);
        EXPECT_NEAR((draws - degrees).square().mean() / degrees, 2, 0.15);
    }
}

TEST(OptionSet, ReadsWhatItWritesAndRefusesTheRest) {
    double delta = 0;
    std::optional<ByteCount> memory;
    std::vector<Index> shape;
    OptionSet options;
    options.add("delta", delta, "").positive();
    options.add("memory", memory, "");
    options.add("shape", shape, "");
    options.set("delta", "0.1");
    options.set("memory", "1.5G");
    options.set("shape", "3, 4");
    EXPECT_EQ(options.find("delta")->text(), "0.1");
    EXPECT_EQ(memory->bytes, Index{3} << 29);
    EXPECT_EQ(options.find("shape")->text(), "3,4");
    for (const char* bad : {"0", "-1", "nan", "inf", "1x", ""})
        EXPECT_THROW(options.set("delta", bad), InputError) << bad;
    for (const char* bad : {"500", "G", "-1G", "1Q", "1e30G"})
        EXPECT_THROW(options.set("memory", bad), InputError) << bad;
    EXPECT_THROW(options.set("shape", "3,4.5"), InputError);
    EXPECT_EQ(nearest_word("delta1", {"memory", "delta", "data"}), "delta");
}

TEST(Text, QuotesForAShell) {
    EXPECT_EQ(shell_quoted("out/a-1.csv"), "out/a-1.csv");
    EXPECT_EQ(shell_quoted("it's $(x)"), "'it'\\''s $(x)'");
    EXPECT_EQ(shell_quoted(""), "''");
}

}  // namespace
}  // namespace covey
