#include "io/read/npy.hpp"

#include "core/cells.hpp"
#include "core/text.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>
#include <fstream>
#include <map>

namespace covey {
namespace {

struct HalfFloat {
    std::uint16_t bits;

    explicit operator double() const {
        const int exponent = (bits >> 10) & 0x1F;
        const int fraction = bits & 0x3FF;
        double size = exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(fraction + 0x400, exponent - 25);
        if (exponent == 0x1F) size = fraction == 0 ? HUGE_VAL : missing_value;
        return (bits >> 15) != 0 ? -size : size;
    }
};

template <class Stored>
void widen_cells(const char* bytes, Index count, double* out) {
    for (Index cell = 0; cell < count; ++cell) {
        Stored stored;
        std::memcpy(&stored, bytes + cell * sizeof(Stored), sizeof(Stored));
        out[cell] = static_cast<double>(stored);
    }
}

using Widen = void (*)(const char*, Index, double*);

/// By NumPy's code of kind and size; null for a type that holds no real numbers.
Widen widener_for(std::string_view code) {
    static const std::map<std::string_view, Widen> wideners{
        {"f2", widen_cells<HalfFloat>},     {"f4", widen_cells<float>},         {"f8", widen_cells<double>},
        {"i1", widen_cells<std::int8_t>},   {"i2", widen_cells<std::int16_t>},  {"i4", widen_cells<std::int32_t>},
        {"i8", widen_cells<std::int64_t>},  {"u1", widen_cells<std::uint8_t>},  {"u2", widen_cells<std::uint16_t>},
        {"u4", widen_cells<std::uint32_t>}, {"u8", widen_cells<std::uint64_t>}, {"b1", widen_cells<std::uint8_t>}};
    const auto found = wideners.find(code);
    return found == wideners.end() ? nullptr : found->second;
}

/// What follows a key and its colon in the header's dictionary.
std::string_view npy_value(std::string_view header, std::string_view key) {
    const std::size_t colon = header.find(':', header.find(key));
    return colon == std::string_view::npos ? "" : trimmed(header.substr(colon + 1));
}

class NpySource final : public ArraySource {
public:
    NpySource(const std::filesystem::path& path, std::string name, const ReadOptions& options)
        : ArraySource(std::move(name), options), file_(path, std::ios::binary) {
        description.format = "NumPy .npy";
        const std::string header = read_header();
        parse_type(npy_value(header, "descr"));
        const bool column_major = npy_value(header, "fortran_order").starts_with("True");
        std::vector<Index> stored = parse_shape(npy_value(header, "shape"));
        if (column_major) std::ranges::reverse(stored);
        set_dimensions(stored, column_major, options.variables_in == VariablesIn::rows);
        description.level_names.resize(description.shape.size());
        start_ = file_.tellg();
        const Index present = file_.seekg(0, std::ios::end).tellg() - start_;
        if (present < rows * columns * cell_bytes_) {
            refuse(fmt::format("is truncated: it declares {} bytes of numbers and holds {}",
                               rows * columns * cell_bytes_, present));
        }
    }

private:
    [[noreturn]] void refuse(const std::string& complaint) const {
        throw InputError(fmt::format("{}: the .npy file {}; copy or save it again", description.name, complaint));
    }

    std::string take(std::size_t count) {
        std::string bytes(count, '\0');
        if (!file_.read(bytes.data(), static_cast<std::streamsize>(count))) refuse("is truncated");
        return bytes;
    }

    std::string read_header() {
        constexpr std::size_t longest_header = std::size_t{1} << 20U;
        const int version = static_cast<unsigned char>(take(npy_magic.size() + 2)[npy_magic.size()]);
        if (version < 1 || version > 3) refuse(fmt::format("has the unknown version {}", version));
        const std::string little_endian = take(version == 1 ? 2 : 4);
        std::size_t length = 0;
        for (const unsigned char byte : std::string(little_endian.rbegin(), little_endian.rend()))
            length = 256 * length + byte;
        if (length > longest_header) refuse("has a header beyond the limit of 1 MB");
        return take(length);
    }

    /// Such as '<f8'.
    void parse_type(std::string_view quoted) {
        if (quoted.size() >= 5 && quoted[4] == quoted[0]) widen_ = widener_for(quoted.substr(2, 2));
        if (widen_ == nullptr) {
            throw InputError(
                fmt::format("{}: the array's type, {}, is not a real number; save it with "
                            "numpy.save(FILE, array.astype(float))",
                            description.name, excerpt(quoted.substr(0, quoted.find(',')))));
        }
        cell_bytes_ = quoted[3] - '0';
        swapped_ = quoted[1] == (std::endian::native == std::endian::little ? '>' : '<');
    }

    [[nodiscard]] std::vector<Index> parse_shape(std::string_view tuple) const {
        if (!tuple.starts_with('(')) refuse("has a damaged header");
        std::vector<Index> extents;
        for (const std::string& word : split_list(tuple.substr(1, tuple.find(')') - 1))) {
            if (word.empty()) continue;
            if (std::from_chars(word.data(), word.data() + word.size(), extents.emplace_back()).ec != std::errc()) {
                refuse("has a damaged header");
            }
        }
        return extents;
    }

    void read_rows(Range stored_rows, double* out) override {
        constexpr Index cells_at_once = Index{1} << 15;
        file_.seekg(start_ + std::streamoff{stored_rows.begin * columns * cell_bytes_});
        for (const Range cells : blocks_of(stored_rows.size() * columns, cells_at_once)) {
            std::string bytes = take(cells.size() * cell_bytes_);
            for (auto cell = bytes.begin(); swapped_ && cell != bytes.end(); cell += cell_bytes_) {
                std::reverse(cell, cell + cell_bytes_);
            }
            widen_(bytes.data(), cells.size(), out + cells.begin);
        }
    }

    std::ifstream file_;
    std::streampos start_;
    Widen widen_ = nullptr;
    Index cell_bytes_ = 0;
    bool swapped_ = false;
};

}  // namespace

std::unique_ptr<ArraySource> open_npy(const std::filesystem::path& path, std::string name, const ReadOptions& options) {
    return std::make_unique<NpySource>(path, std::move(name), options);
}

}  // namespace covey
