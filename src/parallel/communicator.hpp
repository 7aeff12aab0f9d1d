#pragma once

#include "core/range.hpp"

#include <covey/core/record.hpp>

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace covey {

/// A group of ranks. Every operation is collective, is called from the main thread, and takes 64-bit sizes.
/// A group of one makes no MPI call, so it also works on other threads and where MPI was never started.
class Communicator {
public:
    /// This process alone.
    Communicator() = default;

    /// A private duplicate of the communicator with this Fortran handle (`MPI_Comm_c2f`).
    static Communicator duplicate(int handle);

    [[nodiscard]] int rank() const { return rank_; }
    [[nodiscard]] int size() const { return size_; }
    [[nodiscard]] bool is_coordinator() const { return rank_ == 0; }

    /// The Fortran handle (`MPI_Comm_f2c`) for HDF5 and BLACS; nothing for a process alone.
    [[nodiscard]] std::optional<int> handle() const;

    /// The ranks that give the same colour, in their present order.
    [[nodiscard]] Communicator split(int colour) const;
    /// The ranks that share this one's memory.
    [[nodiscard]] Communicator node() const;

    void barrier() const;

    /// `values` has the same length on every rank.
    void broadcast(std::span<std::byte> values, int root = 0) const;
    void broadcast(std::string& text, int root = 0) const;
    void broadcast(Record& record, int root = 0) const;

    /// Every rank's bytes, on every rank.
    [[nodiscard]] std::vector<std::string> all_gather(std::string bytes) const;

    /// Takes bytes for each rank, and gives those from each.
    [[nodiscard]] std::vector<std::string> all_to_all(std::vector<std::string> parcels) const;

    /// Rank r's part of `bytes` reaches all ranks.
    void gather_in_place(std::span<std::byte> bytes, const std::vector<Range>& parts) const;

    [[nodiscard]] Index sum(Index value) const;
    [[nodiscard]] Index max(Index value) const;
    [[nodiscard]] Index min(Index value) const { return -max(-value); }
    [[nodiscard]] bool any(bool value) const { return max(Index{value ? 1 : 0}) == 1; }
    void max_in_place(std::span<Index> values) const;
    /// Its rounding depends on the number of ranks, unless all but one term of each sum are zero.
    void sum_in_place(std::span<double> values) const;

    /// Runs work that makes no collective call. If it throws an `Error` on any rank, all ranks throw the lowest one's.
    void agree(const std::function<void()>& work) const;
    /// The same for work that only the coordinator does, such as writing a file.
    void on_coordinator(const std::function<void()>& work) const;

    /// Runs the last work of this group, which may make collective calls. If a rank throws anywhere in it, the others
    /// throw that error at their next such call, and at every later one.
    void guard(const std::function<void()>& work) const;

    /// The bytes that this process has contributed to exchanges, over all communicators.
    static Index bytes_sent();
    static void count_sent(Index bytes);

private:
    struct Group;

    static Communicator adopt(int handle);
    /// Every operation starts with this one, so a rank that has given up can tell the others whichever they are at.
    /// Returns the greatest value.
    Index meet(Index value = 0, std::string failure = "") const;  // NOLINT(modernize-use-nodiscard)

    std::shared_ptr<Group> group_;
    int rank_ = 0;
    int size_ = 1;
};

/// Broadcasts that proceed while this rank works. Every rank starts the same ones in the same order.
class Broadcasts {
public:
    explicit Broadcasts(Communicator communicator) : communicator_(std::move(communicator)) {}
    Broadcasts(const Broadcasts&) = delete;
    Broadcasts& operator=(const Broadcasts&) = delete;
    /// Waits for all of them.
    ~Broadcasts();

    /// `values` must stay untouched until this object is gone.
    void start(std::span<double> values, int root);

private:
    Communicator communicator_;
    std::vector<int> requests_;
};

}  // namespace covey
