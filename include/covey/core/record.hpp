#pragma once

#include <covey/core/types.hpp>

#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace covey {

/// Named values in the order they were set: the form of every summary, table and stored result. Slashes in names make
/// groups. A record of equally long lists is a table, in which a matrix NAME stands for the columns NAME1, NAME2, ...
class Record {
public:
    using Value = std::variant<bool, Index, double, std::string, std::vector<Index>, std::vector<double>,
                               std::vector<std::string>, Matrix>;
    struct Entry {
        std::string name;
        Value value;
    };

    // Out of line, so that the variant's machinery is compiled once.
    Record();
    Record(const Record& other);
    Record(Record&& other) noexcept;
    Record& operator=(const Record& other);
    Record& operator=(Record&& other) noexcept;
    ~Record();

    /// Adds the entry, or replaces the one of that name.
    Record& set(std::string_view name, bool value);
    Record& set(std::string_view name, int value);
    Record& set(std::string_view name, Index value);
    Record& set(std::string_view name, double value);
    Record& set(std::string_view name, const char* value);
    Record& set(std::string_view name, std::string_view value);
    Record& set(std::string_view name, std::vector<Index> values);
    Record& set(std::string_view name, std::vector<double> values);
    Record& set(std::string_view name, std::vector<std::string> values);
    Record& set_matrix(std::string_view name, Matrix values);
    /// Stored as a list of doubles.
    Record& set_vector(std::string_view name, const Vector& values);
    Record& set_value(std::string_view name, Value value);

    /// Adds all of `other` under "group/", or as they are if `group` is empty.
    Record& add(std::string_view group, Record other);

    /// The entries under "group/", without that prefix.
    [[nodiscard]] Record group(std::string_view group) const;

    [[nodiscard]] bool contains(std::string_view name) const;

    /// The entry, or null if it is absent or has another type.
    template <class T>
    [[nodiscard]] const T* find(std::string_view name) const {
        return std::get_if<T>(lookup(name));
    }

    /// The entry; throws `Error` if it is absent or has another type.
    template <class T>
    [[nodiscard]] const T& get(std::string_view name) const {
        const T* value = find<T>(name);
        if (value == nullptr) throw_missing(name);
        return *value;
    }

    [[nodiscard]] Vector get_vector(std::string_view name) const;
    [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }

    /// A lossless encoding. Checkpoints store it, so it must not change within a format version.
    [[nodiscard]] std::string to_bytes() const;
    /// Throws `Error` if the bytes are no such encoding.
    static Record from_bytes(std::string_view bytes);

private:
    [[nodiscard]] const Value* lookup(std::string_view name) const;
    [[noreturn]] static void throw_missing(std::string_view name);

    std::vector<Entry> entries_;
};

}  // namespace covey
