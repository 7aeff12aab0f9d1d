#include "analysis/stages.hpp"
#include "core/random.hpp"
#include "result/entries.hpp"
#include "support/support.hpp"

#include <covey/analysis.hpp>
#include <covey/methods/pecok.hpp>

#include <gmock/gmock.h>
#include <unistd.h>

#include <atomic>

namespace covey {
namespace {

using testing::Contains;
using testing::HasSubstr;
using Labels = std::vector<Index>;

/// Every third of 12 variables follows the same factor.
Dataset three_factors() {
    Random random(1, "engine test", 0);
    const auto normal = [&] { return random.normal(); };
    const Matrix factors = Matrix::NullaryExpr(200, 3, normal);
    return {factors.replicate(1, 4) + 0.5 * Matrix::NullaryExpr(200, 12, normal)};
}

const Labels three_clusters{1, 2, 3, 1, 2, 3, 1, 2, 3, 1, 2, 3};

Execution on_all_ranks(const Context& world) {
    return {.communicator = world.comm.handle(), .threads = 1, .on_warning = [](const std::string& /*message*/) {}};
}

struct ScratchFolder {
    ~ScratchFolder() { std::filesystem::remove_all(path); }
    std::filesystem::path path = testing::TempDir() + "covey-engine-" + std::to_string(getpid());
};

TEST(EngineOnRanks, TakesEachRanksOwnVariables) {
    const Context world = world_context();
    // The small data are gathered, and the large ones stay where they are. The first rank has none if there are others.
    for (const Index copies : {1, 430}) {
        const Matrix all =
            three_factors().values.replicate(1, copies) + 0.3 * Random(2, "noise").normal_matrix(200, 12 * copies);
        const Index others = world.comm.size() - 1;
        Range own = others == 0 ? Range{0, all.cols()} : even_share(all.cols(), world.comm.rank() - 1, others);
        if (own.begin < 0) own = {};
        Dataset share{.values = all.middleCols(own.begin, own.size()), .is_share = true};
        for (Index a = own.begin; a < own.end; ++a) share.variable_names.push_back("V" + std::to_string(a + 1));
        const Settings settings{{"method", "factor"}, {"clusters", 3}};
        EXPECT_EQ(analyse("cluster", share, settings, on_all_ranks(world)).table("clusters").to_bytes(),
                  analyse("cluster", Dataset{all}, settings).table("clusters").to_bytes());
    }
    if (world.comm.size() == 1) return;
    const Dataset uneven{.values = three_factors().values.topRows(100 + world.comm.rank()), .is_share = true};
    EXPECT_THROW(analyse("cluster", uneven, {}, on_all_ranks(world)), InputError);
}

TEST(EngineOnRanks, EveryRankGetsTheResultOfDataWithMissingCells) {
    const Context world = world_context();
    Dataset data = three_factors();
    data.values(3, 4) = std::numeric_limits<double>::quiet_NaN();
    data.values(5, 6) = -99;
    const Result result = analyse("cluster", data, {{"na", -99}}, on_all_ranks(world));
    EXPECT_EQ(result.table("clusters").get<Labels>("cluster"), three_clusters);
    EXPECT_EQ(result.summary().get<Index>("input/missing_cells"), 2);
    EXPECT_THAT(result.warnings(), Contains(HasSubstr("missing")));
    EXPECT_THAT(result.report(), HasSubstr("<svg"));
}

TEST(EngineOnRanks, OneRankCanStopAll) {
    const Context world = world_context();
    for (const std::string analysis : {"cluster", "overlap", "graph"}) {
        Execution execution = on_all_ranks(world);
        if (world.comm.rank() == world.comm.size() - 1) execution.should_stop = [] { return true; };
        EXPECT_THROW(analyse(analysis, three_factors(), {}, execution), Interrupted) << analysis;
    }
}

TEST(EngineOnRanks, WrongDataAndSettingsAreRefusedEverywhere) {
    const Context world = world_context();
    const auto refusal = [&](const std::string& analysis, const Dataset& data,
                             const Settings& settings) -> std::string {
        try {
            analyse(analysis, data, settings, on_all_ranks(world));
        } catch (const InputError& error) {
            return error.what();
        }
        return "";
    };
    Dataset data = three_factors();
    EXPECT_THAT(refusal("clutser", data, {}), HasSubstr("one of cluster"));
    EXPECT_THAT(refusal("study", data, {}), HasSubstr("takes a file"));
    EXPECT_THAT(refusal("cluster", data, {{"metod", "cod"}}), HasSubstr("did you mean 'method'"));
    EXPECT_THAT(refusal("cluster", data, {{"dry-run", true}}), HasSubstr("no setting"));
    EXPECT_THAT(refusal("cluster", data, {{"clusters", 2}, {"alpha", 0.5}}), HasSubstr("-k or --alpha"));
    EXPECT_THAT(refusal("cluster", {}, {}), HasSubstr("empty"));
    EXPECT_THAT(refusal("cluster", {data.values, {"a", "b"}}, {}), HasSubstr("12 variables, but 2 names"));
    EXPECT_THAT(refusal("matrix", {.values = data.values, .shape = {5, 2}}, {}), HasSubstr("12 columns"));
    EXPECT_THROW(analyse("cluster", data, {{"memory", "1M"}}, on_all_ranks(world)), OutOfMemory);
    data.values(1, 2) = std::numeric_limits<double>::infinity();
    EXPECT_THAT(refusal("cluster", data, {}), HasSubstr("sample 2 of variable 3"));
}

TEST(Engine, ReportsEachStageFromNothingToAll) {
    std::map<std::string, std::vector<double>> shares;
    std::vector<std::string> notes;
    Execution execution;
    execution.on_progress = [&](const std::string& stage, double share) { shares[stage].push_back(share); };
    execution.on_note = [&](const std::string& note) { notes.push_back(note); };
    const Result result = analyse("cluster", three_factors(), {{"bootstrap", 5}, {"threads", 1}}, execution);
    EXPECT_THAT(shares["bootstrap"], testing::ElementsAre(0, 0.2, 0.4, 0.6, 0.8, 1, 1));
    EXPECT_EQ(notes, result.summary().get<std::vector<std::string>>("notes"));
}

TEST(Engine, ASavedResultLoadsAsItWas) {
    const ScratchFolder folder;
    const Result result = analyse("cluster", three_factors());
    result.save(folder.path);
    EXPECT_THROW(result.save(folder.path), InputError);
    const Result loaded = Result::load(folder.path);
    EXPECT_EQ(loaded.table_names(), result.table_names());
    for (const std::string& name : result.table_names())
        EXPECT_EQ(loaded.table(name).to_bytes(), result.table(name).to_bytes());
    EXPECT_EQ(loaded.report(), result.report());
    EXPECT_THROW(static_cast<void>(loaded.table("edges")), InputError);
    EXPECT_THROW(Result{Record()}, InputError);
}

TEST(Engine, TheTableOfOptionsHoldsTypesDefaultsAndMethods) {
    const std::vector<OptionInfo> table = option_table("cluster");
    const auto most = std::ranges::find(table, "k-max", &OptionInfo::name);
    ASSERT_NE(most, table.end());
    EXPECT_EQ(most->type, OptionType::integer);
    EXPECT_EQ(most->default_value, std::to_string(PecokOptions().max_clusters));
    EXPECT_THAT(most->methods, Contains("pecok"));
    EXPECT_EQ(std::ranges::count(table, "quiet", &OptionInfo::name), 0);

    Settings defaults;
    for (const OptionInfo& option : table) {
        if (option.default_value) defaults.emplace_back(option.name, *option.default_value);
    }
    EXPECT_THAT(analyse("cluster", three_factors(), defaults).warnings(), testing::IsEmpty());
}

TEST(Engine, AMethodCalledDirectlyNamesItsOwnFields) {
    std::string warning;
    pecok(three_factors().values, {.max_clusters = 2},
          {.on_warning = [&](const std::string& text) { warning += text; }});
    EXPECT_THAT(warning, HasSubstr("`max_clusters`"));
    EXPECT_THAT(analyse("cluster", three_factors(), {{"method", "pecok"}, {"k-max", 2}}, on_all_ranks({})).warnings(),
                Contains(HasSubstr("raise --k-max, or try --method factor")));
}

TEST(Entries, AMisspeltNameIsAnErrorAndAnAbsentOneIsEmpty) {
    EXPECT_FALSE(number_entry({}, "summary/alpha"));
    EXPECT_THROW(number_entry({}, "summary/alpah"), Error);
    EXPECT_THROW(numbers_entry({}, "row/candidates/scores"), Error);
    EXPECT_THROW(texts_entry({}, "sources"), Error);
    EXPECT_THROW(group_entry({}, "tables/edge"), Error);
}

TEST(Checkpoints, AStageDependsOnItsOwnOptionsAndRevision) {
    const ScratchFolder folder;
    std::string method = "cod";
    Index bootstrap = 10;
    double alpha = 1;
    OptionSet options;
    options.add("method", method, "");
    options.add("bootstrap", bootstrap, "");
    options.add("alpha", alpha, "");
    const auto open = [&](Index revision) {
        const auto identities = [&, revision](const std::string& key) {
            StageIdentity identity = stage_identities("cluster", options, 7)(key);
            identity.revision = revision;
            return identity;
        };
        return std::make_unique<CheckpointFolder>(folder.path, identities, std::nullopt);
    };
    const std::string key = "distances of 1#0";
    auto store = open(1);
    store->put(key, Record().set("value", 1));
    store->flush();
    store->wait_for_writes();

    bootstrap = 20;
    Index splits = 4;
    options.add("splits", splits, "as if a later release had added it");
    EXPECT_TRUE(open(1)->load(key));
    splits = 5;
    EXPECT_THROW(open(1)->load(key), InputError);
    splits = 4;

    store = open(2);
    EXPECT_EQ(store->verify(), 0);
    EXPECT_EQ(store->outdated().size(), 1U);
    EXPECT_FALSE(store->load(key));
    store->put(key, Record().set("value", 2));
    store->flush();
    store->remove();
    EXPECT_FALSE(open(2)->load(key));
    EXPECT_EQ(open(1)->load(key).value_or(Record()).get<Index>("value"), 1);
}

TEST(EngineOnRanks, RelatesAndAppliesAResultInMemory) {
    const Context world = world_context();
    const Execution execution = on_all_ranks(world);
    const Dataset data = three_factors();
    const Result result = analyse("cluster", data, {{"clusters", 3}}, execution);
    const std::vector<std::string> names = result.table("clusters").get<std::vector<std::string>>("variable");
    Annotations annotations;
    annotations.traits.set_vector("second", data.values.col(1));
    annotations.sets.set("variable", std::vector{names[2], names[5], names[8], names[11]});
    annotations.sets.set("set", std::vector<std::string>(4, "third"));
    const Result related = relate(result, {{"links", true}}, annotations, execution);
    EXPECT_THAT(related.table("captions").get<std::vector<std::string>>("trait")[1], "second");
    EXPECT_THAT(related.table("captions").get<std::vector<std::string>>("caption"),
                testing::ElementsAre("", "", "third"));
    EXPECT_EQ(related.table("links").get<Labels>("to"), (Labels{2, 3, 3}));

    const Result applied = covey::apply(result, data, {}, execution);
    EXPECT_TRUE(
        all_near(applied.table("scores").get<Matrix>("cluster"), result.table("scores").get<Matrix>("cluster"), 1e-9));
    EXPECT_EQ(applied.summary().get<Index>("preserved"), 3);

    const Result joined = analyse_together(
        "cluster", {{data.values.topRows(100)}, {5 + 3 * data.values.bottomRows(100).array()}}, {}, execution);
    EXPECT_EQ(joined.table("clusters").get<Labels>("cluster"), three_clusters);
    for (const Result& each : {related, applied, joined}) {
        for (const Record::Entry& entry : each.entries().entries()) EXPECT_NO_THROW(require_declared(entry.name));
    }
}

}  // namespace
}  // namespace covey
