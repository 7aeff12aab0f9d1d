#pragma once

#include "core/stopwatch.hpp"

#include <covey/core/record.hpp>

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <utility>
#include <variant>

namespace covey {

/// While one of these lives, its thread computes each costly square matrix once, for all methods that meet the same
/// data. For one thread alone: ranks that remembered different matrices would not meet in the same collective calls.
class SharedMatrices {
public:
    explicit SharedMatrices(double bytes) : free_bytes_(bytes), outer_(std::exchange(current, this)) {}
    ~SharedMatrices() { current = outer_; }
    SharedMatrices(const SharedMatrices&) = delete;
    SharedMatrices& operator=(const SharedMatrices&) = delete;

    /// Whether this thread's matrices of this order are shared.
    static bool are_kept(Index order) { return current != nullptr && bytes_of(order) <= current->all_bytes_; }

    /// What `compute` gives. `checksum` covers all that this depends on, and is called only if matrices are shared.
    static Matrix get(const std::string& kind, Index order, const std::function<std::uint64_t()>& checksum,
                      const std::function<Matrix()>& compute) {
        return recall(kind, bytes_of(order), checksum, compute);
    }

    /// The same for a record that holds at most `matrices` of this order, beside entries of no great size.
    static Record get_record(const std::string& kind, Index order, int matrices,
                             const std::function<std::uint64_t()>& checksum, const std::function<Record()>& compute) {
        return are_kept(order) ? recall(kind, matrices * bytes_of(order), checksum, compute) : compute();
    }

    /// Ends a method's turn. Returns the time that earlier methods spent on the matrices that it took from them.
    double end_turn() {
        for (auto& [key, entry] : entries_) entry.counted = false;
        return std::exchange(spared_seconds_, 0);
    }

private:
    using Key = std::pair<std::string, std::uint64_t>;

    struct Entry {
        std::variant<Matrix, Record> values;
        double seconds = 0;
        /// Whether the present method's time holds those seconds already.
        bool counted = true;
    };

    template <class Values>
    static Values recall(const std::string& kind, double bytes, const std::function<std::uint64_t()>& checksum,
                         const std::function<Values()>& compute) {
        if (current == nullptr || bytes > current->all_bytes_) return compute();
        const Key key(kind, checksum());
        if (const auto found = current->entries_.find(key); found != current->entries_.end()) {
            if (!std::exchange(found->second.counted, true)) current->spared_seconds_ += found->second.seconds;
            return std::get<Values>(found->second.values);
        }
        const Stopwatch computing;
        Values values = compute();
        if (bytes <= current->free_bytes_) {
            current->free_bytes_ -= bytes;
            current->entries_.emplace(key, Entry{values, computing.seconds()});
        }
        return values;
    }

    static double bytes_of(Index order) { return static_cast<double>(order * order) * sizeof(double); }

    static inline thread_local SharedMatrices* current = nullptr;

    double free_bytes_;
    double all_bytes_ = free_bytes_;
    SharedMatrices* outer_;
    std::map<Key, Entry> entries_;
    double spared_seconds_ = 0;
};

}  // namespace covey
