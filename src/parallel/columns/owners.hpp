#pragma once

#include "parallel/communicator.hpp"

#include <future>

namespace covey {

/// The ranks among which columns are shared out. Each answers the others' requests on a thread of its own, so any
/// thread of any rank may read any column while the holder computes.
class Owners {
public:
    /// The bytes of some of a rank's columns, given by their places in its share. Runs on the answering thread.
    using Packer = std::function<std::string(std::span<const Index>)>;
    /// Names what was published, which stays until the last copy is gone on all ranks.
    using Listing = std::shared_ptr<const Index>;

    /// A packer that reserves so many bytes more spares a copy.
    static constexpr std::size_t trailer_bytes = 2 * sizeof(Index);

    /// This process holds everything.
    Owners() = default;

    /// Collective. Unless MPI runs with MPI_THREAD_MULTIPLE, every rank holds everything.
    static Owners among(const Communicator& comm);
    /// Whether `among` would share anything out. Not collective.
    static bool can_share(const Communicator& comm);

    [[nodiscard]] bool are_several() const { return service_ != nullptr; }
    [[nodiscard]] const Communicator& comm() const { return comm_; }

    /// Collective.
    [[nodiscard]] Listing publish(Packer packer) const;
    /// Frees what all ranks have let go of. Collective.
    void free_retired() const;

    /// Returns at once. Not collective; safe on any thread.
    [[nodiscard]] std::future<std::string> request(const Listing& listing, int holder,
                                                   const std::vector<Index>& places) const;

private:
    class Service;

    Communicator comm_;
    std::shared_ptr<Service> service_;
};

}  // namespace covey
