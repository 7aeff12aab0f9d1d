#include "analysis/input/large_arrays.hpp"
#include "analysis/input/side_files.hpp"
#include "core/random.hpp"
#include "io/read/loading.hpp"
#include "io/read/text/table_source.hpp"
#include "io/write/dataset_file.hpp"
#include "io/write/matrix_file.hpp"
#include "io/write/record_file.hpp"
#include "prepare/covariances.hpp"
#include "prepare/raw_columns.hpp"
#include "support/support.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>
#include <unistd.h>

#include <fstream>

namespace covey {
namespace {

using Texts = std::vector<std::string>;

/// A path that all ranks share and that is removed afterwards.
struct TemporaryFile {
    explicit TemporaryFile(const Context& context) : comm(context.comm) {
        std::string name =
            (std::filesystem::temp_directory_path() / fmt::format("covey-io-test-{}", getpid())).string();
        comm.broadcast(name);
        path = name;
    }
    ~TemporaryFile() {
        comm.barrier();
        if (comm.is_coordinator()) std::filesystem::remove(path);
    }

    Communicator comm;
    std::filesystem::path path;
};

template <class T>
T one_of(Random& random, std::initializer_list<T> choices) {
    return std::data(choices)[random.below(std::ssize(choices))];
}

std::string awkward_name(Random& random) {
    std::string name = "n";
    for (Index piece = random.below(5); piece > 0; --piece) {
        name += one_of(random, {"a", "7", ",", ";", "\t", " ", "\"", "\n", "\r\n", "#", "é", "語", "=", "'", "|"});
    }
    return name;
}

std::string in_quotes(const std::string& text) {
    std::string quoted = "\"";
    for (const char letter : text) quoted.append(letter == '"' ? 2 : 1, letter);
    return quoted + '"';
}

struct WrittenTable {
    Dataset data;
    std::string text;
};

WrittenTable random_table(Random& random) {
    const char delimiter = one_of(random, {',', ';', '\t', ' ', '|'});
    const bool decimal_comma = delimiter != ',' && random.below(2) == 0;
    const std::string line_end = one_of(random, {"\n", "\r\n", "\r", "\n\n"});
    const bool has_row_names = random.below(2) == 0;
    WrittenTable table{{random.normal_matrix(3 + random.below(30), 2 + random.below(8))}, ""};
    Matrix& values = table.data.values;
    values *= std::pow(10.0, random.below(17) - 8);
    if (has_row_names && random.below(2) == 0) table.text += std::string("\"\"") + delimiter;
    for (Index column = 0; column < values.cols(); ++column) {
        table.text += in_quotes(table.data.variable_names.emplace_back(awkward_name(random)));
        table.text += column + 1 < values.cols() ? std::string(1, delimiter) : line_end;
    }
    for (Index row = 0; row < values.rows(); ++row) {
        if (has_row_names)
            table.text += in_quotes(table.data.sample_names.emplace_back(awkward_name(random))) + delimiter;
        for (Index column = 0; column < values.cols(); ++column) {
            if (row > 1 && random.below(20) == 0) values(row, column) = missing_value;
            std::string cell = std::isnan(values(row, column)) ? "NA" : fmt::format("{}", values(row, column));
            if (decimal_comma) std::ranges::replace(cell, '.', ',');
            table.text += cell + (column + 1 < values.cols() ? std::string(1, delimiter) : line_end);
        }
    }
    return table;
}

bool same_cells(const Matrix& left, const Matrix& right) {
    return left.rows() == right.rows() && left.cols() == right.cols() &&
           (left.array() == right.array() || (left.array().isNaN() && right.array().isNaN())).all();
}

TEST(TextRoundTrip, TablesOfAnyDialectAreReadExactly) {
    for (Index draw = 0; draw < 1000; ++draw) {
        Random random(1, "table", draw);
        const WrittenTable table = random_table(random);
        SCOPED_TRACE(table.text);
        // Named by its text, so that an error shows it.
        const auto source = open_text(memory_bytes(table.text, table.text), {});
        Matrix slab;
        ASSERT_TRUE(source->next_slab(slab));
        ASSERT_TRUE(same_cells(slab.transpose(), table.data.values));
        ASSERT_FALSE(source->next_slab(slab));
        ASSERT_EQ(source->description.variable_names, table.data.variable_names);
        ASSERT_EQ(source->description.sample_names, table.data.sample_names);
    }
}

TEST(TextRoundTrip, LinesDoNotDependOnWhereBlocksEnd) {
    const auto lines_of = [](const std::string& text, std::size_t block_bytes) {
        LineReader reader(memory_bytes("table", text), block_bytes);
        Texts lines;
        while (!reader.upcoming(3).empty()) {
            const Line line = *reader.next();
            lines.push_back(fmt::format("{}:{}", line.number, line.text));
        }
        return lines;
    };
    for (Index draw = 0; draw < 300; ++draw) {
        Random random(1, "blocks", draw);
        const std::string text = random_table(random).text;
        ASSERT_EQ(lines_of(text, 1 + random.below(40)), lines_of(text, text.size() + 1));
    }
}

Matrix joined(Share share, const Context& context) { return RawColumns(std::move(share), context.comm).all().whole(); }

TEST(ReadingOnRanks, TextOfSeveralBlocksInBothOrientations) {
    const Context context = world_context(2);
    const TemporaryFile file(context);
    const Matrix values = Random(1, "text").normal_matrix(9000, 20);
    context.comm.on_coordinator([&] {
        std::ofstream out(file.path);
        for (Index row = 0; row < values.rows(); ++row) {
            out << "row" << row;
            for (const double cell : values.row(row)) out << fmt::format(",{}", cell);
            out << '\n';
        }
    });
    SourceRequest request{.threads = 2};
    EXPECT_TRUE(
        same_cells(joined(read_on_coordinator(file.path, request, context.comm, context).share, context), values));
    EXPECT_TRUE(same_cells(read_on_coordinator(file.path, request, {}, context).share.values, values));
    request.options.variables_in = VariablesIn::rows;
    const DealtFile transposed = read_on_coordinator(file.path, request, context.comm, context);
    EXPECT_TRUE(same_cells(joined(transposed.share, context), values.transpose()));
    EXPECT_EQ(transposed.description.variable_names.back(), "row8999");
}

TEST(ReadingOnRanks, RanksShareTheSlabsOfAnArray) {
    const Context context = world_context(2);
    const TemporaryFile file(context);
    Dataset data{.values = Random(1, "array").normal_matrix(130, 6000), .shape = {60, 100}};
    context.comm.on_coordinator([&] { write_dataset_file(file.path, data, {}); });
    {
        const auto source = open_on_all_ranks(file.path, {}, context);
        ASSERT_GT(source->slabs().size(), 2U);
        EXPECT_EQ(source->description.shape, data.shape);
        EXPECT_TRUE(same_cells(read_share(*source, indices(6000), {}, context).values, data.values));
        EXPECT_TRUE(same_cells(read_on_coordinator(file.path, {}, {}, context).share.values, data.values));
        EXPECT_TRUE(
            same_cells(joined(read_on_coordinator(file.path, {}, context.comm, context).share, context), data.values));
        EXPECT_TRUE(
            same_cells(joined(read_share(*source, indices(6000), context.comm, context), context), data.values));
    }
    const std::vector<Index> chosen{0, 17, 5999};
    EXPECT_TRUE(same_cells(
        joined(read_share(*open_on_all_ranks(file.path, {}, context), chosen, context.comm, context), context),
        data.values(Eigen::indexing::all, chosen)));

    // The slab with the infinity falls to one rank alone.
    data.values(60, 5) = HUGE_VAL;
    context.comm.barrier();
    context.comm.on_coordinator([&] { write_dataset_file(file.path, data, {}); });
    EXPECT_THROW(read_share(*open_on_all_ranks(file.path, {}, context), indices(6000), context.comm, context),
                 InputError);
}

TEST(ReadingOnRanks, StreamingKeepsTheCovarianceOfMeanFilledData) {
    const Context context = world_context();
    const TemporaryFile file(context);
    Dataset data{Random(1, "tall").normal_matrix(3000, 6)};
    data.values(2900, 1) = missing_value;
    context.comm.on_coordinator([&] { write_dataset_file(file.path, data, {}); });
    const auto source = open_on_all_ranks(file.path, {}, context);
    Variables variables(source->description, 6, read_name_choice({}, context), {}, context);
    const Matrix rows = stream_array(*source, variables, {}, {}, context).value().sample.columns().whole();

    data.values(2900, 1) = 0;
    data.values(2900, 1) = data.values.col(1).sum() / 2999;
    const Matrix centred = Sample(data.values).columns().whole();
    EXPECT_TRUE(all_near(rows.transpose() * rows, centred.transpose() * centred, 1e-8));
}

TEST(PairwiseCovariance, CorrelatesEachPairOverItsCommonSamples) {
    Random random(1, "pairwise");
    Matrix values = random.normal_matrix(60, 4) * random.normal_matrix(4, 4);
    for (Index hole = 0; hole < 40; ++hole) values(random.below(60), random.below(4)) = missing_value;
    const Matrix covariance = *sample_of_pairwise_covariance(values, "data", Context()).exact_covariance();
    for (Index b = 1; b < 4; ++b) {
        Matrix pair(0, 2);
        for (Index row = 0; row < 60; ++row) {
            if (std::isnan(values(row, 0) + values(row, b))) continue;
            pair.conservativeResize(pair.rows() + 1, 2);
            pair.bottomRows(1) << values(row, 0), values(row, b);
        }
        const Matrix centred = Sample(pair).columns().whole();
        EXPECT_NEAR(covariance(0, b) / std::sqrt(covariance(0, 0) * covariance(b, b)),
                    centred.col(0).normalized().dot(centred.col(1).normalized()), 1e-12);
    }
}

TEST(RecordFile, KeepsEveryTypeAndTheOrder) {
    const TemporaryFile file{Context()};
    Record record;
    record.set("z", true).set("count", Index{1} << 40).set("text", "=SUM(\"é\")\n").set("empty", Texts());
    record.set("table/y", std::vector<Index>{3, -1})
        .set("table/x", std::vector<double>{0.1})
        .set("table/a", Texts{"", "<b>"});
    record.set_matrix("deep/er/matrix", Random(1, "record").normal_matrix(70, 130)).set_matrix("none", Matrix(0, 3));
    write_record_file(file.path, record);
    EXPECT_TRUE(read_record_file(file.path).to_bytes() == record.to_bytes());
}

TEST(MatrixFileOnRanks, RanksWriteTheirBlocksTogether) {
    const Context context = world_context();
    const TemporaryFile file(context);
    const Matrix half = Random(1, "square").normal_matrix(11, 11);
    const Matrix symmetric = half + half.transpose();
    const auto fill = [&](Range rows, MatrixRef block) { block = symmetric.middleCols(rows.begin, rows.size()); };
    write_symmetric_matrix_file(file.path, "distances", 11, 4, fill, Record().set("names", Texts{"a"}), context);
    context.comm.barrier();
    const Record read = read_record_file(file.path);
    EXPECT_TRUE(same_cells(read.get<Matrix>("distances"), symmetric));
    EXPECT_EQ(read.get<Texts>("names"), Texts{"a"});
}

}  // namespace
}  // namespace covey
