// Lists of plain structs as bytes, for records that only this kind of processor reads back.
#pragma once

#include <algorithm>
#include <string_view>
#include <vector>

namespace covey {

template <class T>
std::string_view bytes_of(const std::vector<T>& values) {
    return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

template <class T>
void append_bytes(std::string_view bytes, std::vector<T>& values) {
    const std::size_t before = values.size();
    values.resize(before + bytes.size() / sizeof(T));
    std::ranges::copy(bytes, reinterpret_cast<char*>(values.data() + before));
}

}  // namespace covey
