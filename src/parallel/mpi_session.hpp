#pragma once

#include "parallel/communicator.hpp"
#include "parallel/resources.hpp"

namespace covey {

/// MPI for the life of a program, if it was built with it. Without a launcher it starts at once and opens no port.
class MpiSession {
public:
    MpiSession();
    MpiSession(const MpiSession&) = delete;
    MpiSession& operator=(const MpiSession&) = delete;
    ~MpiSession();

    [[nodiscard]] const Communicator& world() const { return world_; }

    /// Throws `InputError` if this is one of several unconnected copies, as `srun` without PMIx starts them.
    void refuse_unconnected_copies() const;

    /// Whether every rank calls this within the time. Tells an error that all ranks share from one that would leave
    /// the others waiting.
    [[nodiscard]] bool all_arrive_within(double seconds) const;

    /// Ends every rank now.
    [[noreturn]] static void abort(int status);

    /// The MPI library's name and version.
    static std::string library_version();

private:
    Communicator world_;
    Communicator farewell_;
    SerialBlas serial_blas_;
};

}  // namespace covey
