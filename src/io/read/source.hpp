// What every file format provides: a matrix, row by row as it is stored, and what its rows and columns mean.
#pragma once

#include "core/description.hpp"
#include "core/range.hpp"
#include "io/read/byte_stream.hpp"
#include "io/read/read_options.hpp"

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace covey {

class Communicator;

/// More variables than this, or more cells, are taken for a damaged header.
inline constexpr Index most_variables = 100'000'000;
inline constexpr Index most_cells = Index{1} << 48;

struct SourceRequest {
    ReadOptions options;
    /// The sample annotations to collect, where the file has them.
    std::vector<std::string> annotations;
    /// False for a variable that will be set aside anyway, whose cells may therefore hold anything.
    std::function<bool(const std::string&)> is_needed = [](const std::string&) { return true; };
    Index memory_bytes = Index{4} << 30;
    int threads = 1;
    /// As `is_needed`, for a sample.
    std::function<bool(const std::string&)> is_sample_needed = [](const std::string&) { return true; };
    /// What the user selects, among variables or samples: no guess leaves out a column of exactly such a name.
    std::vector<std::string> selected = {};
    bool selects_samples = false;
    /// Whether variables that the file rules out stay, with `variable_reasons`, instead of being passed over.
    bool keeps_ruled_out = false;
};

/// A stored matrix that is read from first row to last. A slab holds one stored row in each of its columns.
class Source {
public:
    Source() = default;
    Source(const Source&) = delete;
    Source& operator=(const Source&) = delete;
    virtual ~Source() = default;

    /// Replaces `slab` by the next stored rows, with NaN for missing cells; false at the end.
    virtual bool next_slab(Matrix& slab) = 0;

    /// How far `next_slab` has come, from 0 to 1; 0 where that is unknown.
    [[nodiscard]] virtual double share_read() const = 0;

    [[nodiscard]] Index sample_count() const { return stores_samples_in_rows ? rows : columns; }
    [[nodiscard]] Index variable_count() const { return stores_samples_in_rows ? columns : rows; }

    Description description;
    bool stores_samples_in_rows = true;
    /// For text, the rows read so far.
    Index rows = 0;
    Index columns = 0;
};

/// A source of known size whose rows can be read in any order, by any rank.
class ArraySource : public Source {
public:
    bool next_slab(Matrix& slab) final;
    [[nodiscard]] double share_read() const final { return static_cast<double>(next_row_) / static_cast<double>(rows); }

    /// Reads these stored rows into contiguous memory and says whether a cell is missing. Refuses infinities.
    bool read(Range stored_rows, MatrixRef slab);

    /// Ranges of stored rows that are a few megabytes each and cheap to read. Several readers pool theirs.
    [[nodiscard]] std::vector<Range> slabs(int readers = 1) const;

    /// Prepares for all ranks reading their own rows, until it is called with a process alone. Collective, and so is
    /// destroying a source that is shared: no rank may throw alone meanwhile.
    virtual void share(const Communicator& /*comm*/) {}

    /// Prepares for so many readers taking turns at short ranges, using at most `most_bytes` to serve them.
    virtual void expect_short_reads(int /*readers*/, Index /*most_bytes*/) {}

    /// The variable at a stored position: they differ only in column-major arrays of three or more dimensions.
    [[nodiscard]] Index variable_at(Index position) const;
    [[nodiscard]] bool has_variables_in_order() const { return !column_major_ || description.shape.empty(); }

protected:
    ArraySource(std::string name, const ReadOptions& options);

    /// Sets the sizes and orientation from the dimensions as stored, slowest first. Refuses impossible ones.
    void set_dimensions(const std::vector<Index>& stored, bool column_major, bool variables_in_rows);

    /// Lets the user's codes for missing cells match as floats of so many bytes: -999.9 is not -999.9f.
    void match_codes_in_precision(Index float_bytes);

    virtual void read_rows(Range stored_rows, double* out) = 0;

    /// Reads start at multiples of this; `chunk_rows` is a multiple that is cheaper still.
    Index row_step = 1;
    Index chunk_rows = 1;

private:
    [[nodiscard]] Index slab_rows(int readers) const;
    [[noreturn]] void refuse_infinity(Index row, Index column) const;

    std::vector<double> missing_numbers_;
    bool matches_in_single_precision_ = false;
    bool column_major_ = false;
    Index next_row_ = 0;
};

/// The missing-value codes that are numbers. One with a fraction also comes as a file of floats would hold it.
std::vector<double> numeric_missing_codes(const ReadOptions& options);

/// Whether the value is one of the codes once both are rounded to single precision.
bool matches_in_single_precision(double value, const std::vector<double>& codes);

/// Throws `InputError` if an option that belongs to some formats is given, and is none of those `usable` here.
void refuse_unused_options(const std::string& name, const ReadOptions& options,
                           std::initializer_list<std::string_view> usable);

/// For a format whose optional library this build lacks.
[[noreturn]] void refuse_without_library(const std::string& name, std::string_view format, std::string_view package);

/// Whether this is an array that every rank can open for itself: a plain HDF5, .npy or MATLAB file, a Matrix Market
/// file, or a folder, which must be Cell Ranger's. Reads nothing from a pipe.
bool is_array_file(const std::filesystem::path& path);

/// Whether the file holds delimited text, perhaps compressed, or a table in a binary format, rather than GEO, GCT or an
/// array. A pipe is taken to, since looking would use it up.
bool is_plain_table(const std::filesystem::path& path);

/// The decoded text of a table, as it is rendered if the file is a workbook or from SPSS, Stata or SAS.
ByteStream open_table_text(const std::filesystem::path& path, const ReadOptions& options);

/// Opens what `is_array_file`, which messages call `name`. Not collective.
std::unique_ptr<ArraySource> open_array(const std::filesystem::path& path, const std::string& name,
                                        const SourceRequest& request);

/// Opens a file of any supported format, which is found from its content. Not collective.
std::unique_ptr<Source> open_source(const std::filesystem::path& path, const SourceRequest& request);

}  // namespace covey
