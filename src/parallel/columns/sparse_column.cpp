#include "parallel/columns/sparse_column.hpp"

#include <cstring>

namespace covey {
namespace {

struct SparseHeader {
    Index filled;
    Index terms;
    double scale;
    double base;
};

template <class T>
void append_numbers(const T* first, std::size_t count, std::string& bytes) {
    bytes.append(reinterpret_cast<const char*>(first), count * sizeof(T));
}

template <class T>
std::vector<T> take_numbers(Index count, std::string_view& bytes) {
    std::vector<T> numbers(count);
    if (count > 0) std::memcpy(numbers.data(), bytes.data(), count * sizeof(T));
    bytes.remove_prefix(count * sizeof(T));
    return numbers;
}

SparseColumn take_sparse(std::string_view& bytes) {
    const SparseHeader header = take_numbers<SparseHeader>(1, bytes).front();
    std::vector<std::int32_t> rows = take_numbers<std::int32_t>(header.filled, bytes);
    SparseColumn column = SparseColumn::of(std::move(rows), take_numbers<double>(header.filled, bytes));
    column.trend = Eigen::Map<const Vector>(take_numbers<double>(header.terms, bytes).data(), header.terms);
    column.scale = header.scale;
    column.base = header.base;
    return column;
}

}  // namespace

SparseColumn SparseColumn::of(std::vector<std::int32_t> rows, std::vector<double> values) {
    return {std::make_shared<const std::vector<std::int32_t>>(std::move(rows)),
            std::make_shared<const std::vector<double>>(std::move(values))};
}

SparseColumn SparseColumn::of_entries(std::vector<std::pair<std::int32_t, double>> entries) {
    if (!std::ranges::is_sorted(entries)) std::ranges::sort(entries);
    std::vector<std::int32_t> rows;
    std::vector<double> values;
    rows.reserve(entries.size());
    values.reserve(entries.size());
    for (const auto& [row, value] : entries) {
        if (!rows.empty() && rows.back() == row) {
            values.back() += value;
        } else if (value != 0) {
            rows.push_back(row);
            values.push_back(value);
        }
    }
    return of(std::move(rows), std::move(values));
}

double SparseColumn::excess_times(const Eigen::Ref<const Vector>& vector) const {
    double sum = 0;
    for (Index i = 0; i < filled(); ++i) sum += (*values)[i] * vector[(*rows)[i]];
    return scale * sum;
}

void SparseColumn::add_excess(double weight, Eigen::Ref<Vector> out) const {
    for (Index i = 0; i < filled(); ++i) out[(*rows)[i]] += weight * scale * (*values)[i];
}

SparseReader reader_of(std::shared_ptr<const SparseColumns> columns, HeldColumns held) {
    return [columns = std::move(columns), held = std::move(held)](std::span<const Index> wanted) {
        SparseColumns found;
        found.reserve(wanted.size());
        for (const Index column : wanted) found.push_back((*columns)[held.place_of(column)]);
        return found;
    };
}

std::string pack_sparse(const SparseColumns& columns) {
    std::string bytes;
    for (const SparseColumn& column : columns) {
        const SparseHeader header{column.filled(), column.trend.size(), column.scale, column.base};
        append_numbers(&header, 1, bytes);
        append_numbers(column.rows->data(), column.filled(), bytes);
        append_numbers(column.values->data(), column.filled(), bytes);
        append_numbers(column.trend.data(), header.terms, bytes);
    }
    return bytes;
}

void unpack_sparse(std::string_view bytes, std::span<SparseColumn> columns) {
    for (SparseColumn& column : columns) column = take_sparse(bytes);
}

}  // namespace covey
