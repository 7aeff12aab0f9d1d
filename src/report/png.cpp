#include "report/png.hpp"

#include "report/encoding.hpp"

#include <zlib.h>

namespace covey {
namespace {

std::string big_endian(std::uint64_t value) {
    return {static_cast<char>(value >> 24U), static_cast<char>(value >> 16U), static_cast<char>(value >> 8U),
            static_cast<char>(value)};
}

std::string png_chunk(const std::string& type, const std::string& data) {
    const std::string body = type + data;
    return big_endian(data.size()) + body +
           big_endian(crc32_z(0, reinterpret_cast<const Bytef*>(body.data()), body.size()));
}

}  // namespace

std::string png_data_url(const IndexedImage& image, std::int64_t across, std::int64_t down) {
    constexpr char plain_row = 0;
    constexpr char difference_from_above = 2;
    const std::int64_t height = std::ssize(image.pixels) / image.width;
    std::string rows;
    for (std::int64_t row = 0; row < height; ++row) {
        rows += plain_row;
        for (std::int64_t column = 0; column < image.width; ++column) {
            rows.append(across, static_cast<char>(image.pixels[row * image.width + column]));
        }
        for (std::int64_t copy = 1; copy < down; ++copy) {
            rows.append(1, difference_from_above).append(image.width * across, '\0');
        }
    }
    std::string palette;
    for (const Rgb& colour : image.palette) palette.append(colour.begin(), colour.end());
    const std::string eight_bit_indexed{8, 3, 0, 0, 0};
    const std::string header = big_endian(image.width * across) + big_endian(height * down) + eight_bit_indexed;
    return "data:image/png;base64," +
           base64("\x89PNG\r\n\x1a\n" + png_chunk("IHDR", header) + png_chunk("PLTE", palette) +
                  png_chunk("IDAT", deflated(rows)) + png_chunk("IEND", ""));
}

}  // namespace covey
