// Finds a file's format from its first bytes.
#include "core/text.hpp"
#include "io/read/byte_stream.hpp"
#include "io/read/hdf5/anndata.hpp"
#include "io/read/hdf5/arrays.hpp"
#include "io/read/npy.hpp"
#include "io/read/source.hpp"
#include "io/read/text/encoding.hpp"
#include "io/read/text/gct.hpp"
#include "io/read/text/geo.hpp"
#include "io/read/text/table_source.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <fstream>

namespace covey {
namespace {

using namespace std::string_view_literals;

struct ForeignFormat {
    std::string_view magic;
    std::string_view name;
    std::string_view remedy;
};

constexpr std::string_view excel_export =
    "save the sheet as CSV, or in Python: pandas.read_excel(FILE).to_csv('data.csv', index=False)";
constexpr std::string_view rds_export = "in R: write.csv(readRDS(FILE), 'data.csv')";

constexpr auto foreign_formats = std::to_array<ForeignFormat>({
    {"\xD0\xCF\x11\xE0", "an Excel workbook (.xls)", excel_export},
    {"X\n\0\0\0"sv, "an R object (.rds)", rds_export},
    {"RDX2\n", "an R workspace (.RData)", "in R: write.csv(get(load(FILE)), 'data.csv')"},
    {"RDX3\n", "an R workspace (.RData)", "in R: write.csv(get(load(FILE)), 'data.csv')"},
    {"MATLAB 5.0", "a MATLAB .mat file from before version 7.3",
     "in MATLAB: s = load(FILE); save('data.mat', '-struct', 's', '-v7.3')"},
    {"PAR1\x15", "a Parquet file", "in Python: pandas.read_parquet(FILE).to_csv('data.csv')"},
    {"ARROW1\0"sv, "an Arrow or Feather file", "in Python: pandas.read_feather(FILE).to_csv('data.csv')"},
    {"$FL2@", "an SPSS file (.sav)", "in R: write.csv(haven::read_sav(FILE), 'data.csv')"},
    {"<stata_dta>", "a Stata file (.dta)", "in R: write.csv(haven::read_dta(FILE), 'data.csv')"},
    {"%%MatrixMarket", "a Matrix Market file", "in Python: numpy.save('data.npy', scipy.io.mmread(FILE).toarray())"},
    {"\xFD"
     "7zXZ",
     "compressed with xz",
     "for a table: xz -dc FILE | covey SUBCOMMAND - ...; for an .rds, in R: write.csv(readRDS(FILE), 'data.csv')"},
    {"BZh91AY", "compressed with bzip2",
     "for a table: bzip2 -dc FILE | covey SUBCOMMAND - ...; for an .rds, in R: write.csv(readRDS(FILE), 'data.csv')"},
    {"\x28\xB5\x2F\xFD", "compressed with zstd", "pipe it in: zstd -dc FILE | covey SUBCOMMAND - ..."},
});

/// Zip archives are told apart by the names of their first members.
ForeignFormat zip_format(std::string_view start) {
    const auto mentions = [&](std::string_view text) { return start.find(text) != std::string_view::npos; };
    if (mentions("[Content_Types]") || mentions("xl/") || mentions("docProps/") || mentions("_rels/")) {
        return {"", "an Excel workbook (.xlsx)", excel_export};
    }
    if (mentions("opendocument")) return {"", "an OpenDocument spreadsheet (.ods)", excel_export};
    if (mentions(".npy")) return {"", "a NumPy archive (.npz)", "unzip it, and give one of its .npy files"};
    return {"", "a zip archive or an Excel workbook (.xlsx)", "unzip the archive, or save the sheet as CSV"};
}

void refuse_foreign_format(ByteStream& bytes) {
    const std::string_view start = bytes.peek(4096);
    const auto refuse = [&](const ForeignFormat& format) {
        throw InputError(
            fmt::format("{}: this is {}, which covey does not read; {}", bytes.name(), format.name, format.remedy));
    };
    if (start.starts_with("PK\x03\x04")) refuse(zip_format(start));
    for (const ForeignFormat& format : foreign_formats) {
        if (start.starts_with(format.magic)) refuse(format);
    }
}

/// HDF5's signature follows a user block, such as MATLAB's, whose size is a power of two.
bool is_hdf5(ByteStream& bytes) {
    constexpr std::string_view signature = "\x89HDF\r\n\x1A\n";
    const std::string_view start = bytes.peek((std::size_t{1} << 16U) + signature.size());
    for (std::size_t offset = 0; offset < start.size(); offset = std::max<std::size_t>(512, 2 * offset)) {
        if (start.substr(offset).starts_with(signature)) return true;
    }
    return false;
}

/// A copy of a stream for formats that must seek. Its name goes with this object, and its bytes with its last reader.
class SpooledFile {
public:
    SpooledFile() {
        std::error_code ignored;
        path_ = (std::filesystem::temp_directory_path(ignored) / "covey-input-XXXXXX").string();
        const int descriptor = mkstemp(path_.data());
        if (descriptor < 0) throw Error(fmt::format("cannot create {}; set TMPDIR to a folder with space", path_));
        ::close(descriptor);
    }
    SpooledFile(const SpooledFile&) = delete;
    SpooledFile& operator=(const SpooledFile&) = delete;
    ~SpooledFile() { ::unlink(path_.c_str()); }

    /// The limit is the memory budget because a temporary folder is often in memory.
    const std::string& fill(ByteStream& bytes, Index most_bytes) {
        std::ofstream file(path_, std::ios::binary);
        std::string block(std::size_t{1} << 20U, '\0');
        Index total = 0;
        while (const auto count = static_cast<Index>(bytes.read(block.data(), block.size()))) {
            total += count;
            if (total > most_bytes) {
                throw InputError(
                    fmt::format("{}: unpacks to more than the memory budget of {}; give it as a plain file, "
                                "or raise --memory",
                                bytes.name(), format_bytes(static_cast<double>(most_bytes))));
            }
            if (!file.write(block.data(), count).flush()) {
                throw Error(fmt::format("cannot write {}; set TMPDIR to a folder with space", path_));
            }
        }
        return path_;
    }

private:
    std::string path_;
};

void refuse_unused_option(const std::string& name, const std::string& value, std::string_view option,
                          std::string_view format) {
    if (value.empty()) return;
    throw InputError(fmt::format("{}: --{} applies to {} files, and this is read as another format; leave it out", name,
                                 option, format));
}

void refuse_hdf5_options(const std::string& name, const ReadOptions& options) {
    refuse_unused_option(name, options.layer, "layer", "AnnData");
    refuse_unused_option(name, options.dataset, "dataset", "HDF5");
    refuse_unused_option(name, options.names, "names", "HDF5");
}

bool is_npy(ByteStream& bytes) { return bytes.peek(npy_magic.size()) == npy_magic; }

bool can_be_read_twice(const std::filesystem::path& path) {
    std::error_code ignored;
    // Names under /dev/fd mean another file in each process.
    return path != "-" && path != "/dev/stdin" && !path.string().starts_with("/dev/fd/") &&
           std::filesystem::is_regular_file(path, ignored);
}

bool holds_array(ByteStream& bytes) { return is_hdf5(bytes) || is_npy(bytes); }

}  // namespace

bool is_array_file(const std::filesystem::path& path) {
    if (!can_be_read_twice(path)) return false;
    ByteStream bytes = open_bytes(path);
    return holds_array(bytes);
}

bool is_plain_table(const std::filesystem::path& path) {
    if (!can_be_read_twice(path)) return true;
    ByteStream bytes = decompressed(open_bytes(path));
    if (holds_array(bytes)) return false;
    refuse_foreign_format(bytes);
    LineReader reader(decoded(std::move(bytes)));
    const std::optional<Line> first = reader.next();
    return !first || !(starts_geo_series(first->text) || starts_gct(first->text));
}

std::unique_ptr<ArraySource> open_array(const std::filesystem::path& path, const std::string& name,
                                        const SourceRequest& request) {
    if (ByteStream bytes = open_bytes(path); is_npy(bytes)) {
        refuse_hdf5_options(name, request.options);
        return open_npy(path, name, request.options);
    }
    const Hdf5Node root = Hdf5Node::open_file(path, name, request.memory_bytes);
    const std::string& dataset = request.options.dataset;
    if ((dataset.empty() || dataset == "X" || dataset == "/X") && is_anndata(root)) return open_anndata(root, request);
    refuse_unused_option(name, request.options.layer, "layer", "AnnData");
    return open_hdf5(root, request);
}

std::unique_ptr<Source> open_source(const std::filesystem::path& path, const SourceRequest& request) {
    if (is_array_file(path)) return open_array(path, path.string(), request);
    ByteStream bytes = decompressed(open_bytes(path));
    if (holds_array(bytes)) {
        SpooledFile copy;
        return open_array(copy.fill(bytes, request.memory_bytes), bytes.name(), request);
    }
    refuse_foreign_format(bytes);
    refuse_hdf5_options(bytes.name(), request.options);
    return open_text(std::move(bytes), request);
}

}  // namespace covey
