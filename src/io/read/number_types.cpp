#include "io/read/number_types.hpp"

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <map>

namespace covey {
namespace {

template <class Stored>
void widen_cells(const char* bytes, Index count, double* out) {
    for (Index cell = 0; cell < count; ++cell) {
        Stored stored;
        std::memcpy(static_cast<void*>(&stored), bytes + cell * sizeof(Stored), sizeof(Stored));
        out[cell] = static_cast<double>(stored);
    }
}

}  // namespace

std::optional<NumberType> NumberType::of(std::string_view code, bool swapped) {
    static const std::map<std::string_view, decltype(widen_native)> wideners{
        {"f2", widen_cells<Eigen::half>},   {"f4", widen_cells<float>},         {"f8", widen_cells<double>},
        {"i1", widen_cells<std::int8_t>},   {"i2", widen_cells<std::int16_t>},  {"i4", widen_cells<std::int32_t>},
        {"i8", widen_cells<std::int64_t>},  {"u1", widen_cells<std::uint8_t>},  {"u2", widen_cells<std::uint16_t>},
        {"u4", widen_cells<std::uint32_t>}, {"u8", widen_cells<std::uint64_t>}, {"b1", widen_cells<std::uint8_t>}};
    const auto found = wideners.find(code);
    if (found == wideners.end()) return std::nullopt;
    return NumberType{code[1] - '0', code[0] == 'f', swapped, found->second};
}

void NumberType::widen(char* stored, Index count, double* out) const {
    for (Index cell = 0; swapped && cell < count; ++cell)
        std::reverse(stored + cell * bytes, stored + (cell + 1) * bytes);
    widen_native(stored, count, out);
}

}  // namespace covey
