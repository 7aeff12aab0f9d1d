#include "io/write/label_image.hpp"

#include <zlib.h>

#include <cstdint>
#include <new>

namespace covey {
namespace {

std::string gzipped(std::string bytes) {
    constexpr int with_gzip_header = 16 + MAX_WBITS;
    z_stream state{};
    if (deflateInit2(&state, Z_DEFAULT_COMPRESSION, Z_DEFLATED, with_gzip_header, 8, Z_DEFAULT_STRATEGY) != Z_OK) {
        throw std::bad_alloc();
    }
    std::string packed(deflateBound(&state, bytes.size()), '\0');
    state.next_in = reinterpret_cast<Bytef*>(bytes.data());
    state.avail_in = static_cast<uInt>(bytes.size());
    state.next_out = reinterpret_cast<Bytef*>(packed.data());
    state.avail_out = static_cast<uInt>(packed.size());
    deflate(&state, Z_FINISH);  // Within deflateBound it cannot fail.
    packed.resize(state.total_out);
    deflateEnd(&state);
    return packed;
}

}  // namespace

std::string label_image(const Record& image, const std::vector<Index>& labels) {
    std::string bytes = image.get<std::string>("header");
    for (const Index variable : image.get<std::vector<Index>>("variable_of_voxel")) {
        const auto label = static_cast<std::int32_t>(variable < 0 ? 0 : labels.at(variable));
        bytes.append(reinterpret_cast<const char*>(&label), sizeof(label));
    }
    return gzipped(std::move(bytes));
}

}  // namespace covey
