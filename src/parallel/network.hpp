#pragma once

#include "parallel/process_grid.hpp"

#include <span>

namespace covey {

/// All that covey asks of MPI. Groups of ranks and requests are Fortran handles, and lengths are 64-bit. A group of one
/// process needs none of it, so a build without MPI has no network at all.
class Network {
public:
    enum class Reduction { sum, max };

    virtual ~Network() = default;

    /// Starts MPI, and returns the group of all ranks.
    [[nodiscard]] virtual int start() const = 0;
    virtual void finish() const = 0;
    virtual void abort(int status) const = 0;
    [[nodiscard]] virtual std::string library_version() const = 0;
    /// Whether this thread may call MPI while other threads compute.
    [[nodiscard]] virtual bool allows_threads() const = 0;

    /// Throws `InputError` for a group that this thread cannot use.
    [[nodiscard]] virtual int duplicate(int group) const = 0;
    /// Without a colour, by the memory that ranks share.
    [[nodiscard]] virtual int split(int group, std::optional<int> colour) const = 0;
    virtual void release(int group) const = 0;
    [[nodiscard]] virtual int rank(int group) const = 0;
    [[nodiscard]] virtual int size(int group) const = 0;

    virtual void broadcast(int group, std::span<std::byte> bytes, int root) const = 0;
    /// Rank r's part of `bytes` reaches all ranks.
    virtual void gather(int group, std::span<std::byte> bytes, const std::vector<Range>& parts) const = 0;
    /// Each rank gets its part of every rank's `sent`. Throws `Error` for 2 GB or more.
    virtual void all_to_all(int group, std::span<const std::byte> sent, const std::vector<Range>& sent_parts,
                            std::span<std::byte> received, const std::vector<Range>& received_parts) const = 0;
    virtual void reduce(int group, std::span<Index> values, Reduction reduction) const = 0;
    virtual void sum(int group, std::span<double> values) const = 0;

    /// Sends to one rank while receiving from another. Neither list may reach 2^31 numbers.
    virtual void exchange(int group, std::span<const double> sent, int receiver, std::span<double> received,
                          int sender) const = 0;

    // These return requests, each of which must be waited for, or tested until it is done.
    [[nodiscard]] virtual int start_barrier(int group) const = 0;
    [[nodiscard]] virtual std::vector<int> start_broadcast(int group, std::span<double> values, int root) const = 0;
    /// Throws `Error` for 2 GB or more.
    [[nodiscard]] virtual int start_send(int group, const std::string& bytes, int receiver) const = 0;
    virtual void wait(int request) const = 0;
    [[nodiscard]] virtual bool is_done(int request) const = 0;
    /// Lets a request proceed without ending it: MPI moves data only inside its calls.
    virtual void advance(int request) const = 0;

    /// The sender and the bytes of the next message, if one has come.
    [[nodiscard]] virtual std::optional<std::pair<int, std::string>> receive(int group) const = 0;

    /// As near to square as the number of ranks allows. Throws `InputError` if a rank's entries, about 10^9 at most,
    /// are more than ScaLAPACK's integers can count. `comm` must have a handle.
    [[nodiscard]] virtual std::unique_ptr<ProcessGrid> process_grid(const Communicator& comm, Index order) const = 0;
};

/// Null in a build without MPI.
const Network* network();

/// The seconds that this process has spent in exchanges that block, mostly waiting for slower ranks.
double seconds_waited();

}  // namespace covey
