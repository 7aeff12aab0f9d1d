#include "io/hdf5/lzf_filter.hpp"

#ifdef COVEY_WITH_LZF

#include <hdf5.h>
#include <lzf.h>

#include <algorithm>
#include <cerrno>
#include <limits>

namespace covey {
namespace {

constexpr H5Z_filter_t lzf_filter_number = 32000;

/// Replaces the buffer by its decompressed content and returns the size; 0 on failure.
std::size_t decompress_lzf_chunk(unsigned flags, std::size_t setting_count, const unsigned* settings, std::size_t bytes,
                                 std::size_t* capacity, void** buffer) {
    if ((flags & H5Z_FLAG_REVERSE) == 0) return 0;
    // Three bytes of LZF stand for 264 at most. The third setting is a chunk's size, but falls short for strings.
    const std::size_t largest = std::min<std::size_t>(88 * bytes, std::numeric_limits<unsigned>::max());
    std::size_t size = std::min(largest, std::max<std::size_t>(bytes, setting_count > 2 ? settings[2] : 0));
    for (;; size = std::min(largest, 2 * size)) {
        void* out = H5allocate_memory(size, false);
        if (out == nullptr) return 0;
        const unsigned filled = lzf_decompress(*buffer, static_cast<unsigned>(bytes), out, static_cast<unsigned>(size));
        const bool needs_room = filled == 0 && errno == E2BIG && size < largest;
        if (filled > 0) {
            std::swap(out, *buffer);
            *capacity = size;
        }
        H5free_memory(out);
        if (!needs_room) return filled;
    }
}

}  // namespace

void register_lzf_filter() {
    const H5Z_class2_t filter{H5Z_CLASS_T_VERS, lzf_filter_number, 0, 1, "lzf", nullptr, nullptr, decompress_lzf_chunk};
    H5Zregister(&filter);
}

}  // namespace covey

#else

void covey::register_lzf_filter() {}

#endif
