#include "parallel/mpi_session.hpp"

#include "core/stopwatch.hpp"
#include "parallel/network.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <cstdlib>
#include <thread>

namespace covey {

MpiSession::MpiSession() {
    if (network() == nullptr) return;
    const int all_ranks = network()->start();
    world_ = Communicator::duplicate(all_ranks);
    farewell_ = Communicator::duplicate(all_ranks);
}

MpiSession::~MpiSession() {
    world_ = {};
    farewell_ = {};
    if (network() != nullptr) network()->finish();
}

void MpiSession::refuse_unconnected_copies() const {
    if (world_.size() > 1) return;
    // A launcher that the MPI library does not understand starts each task alone, whatever it has told them.
    for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
        const char* text = std::getenv(name);
        if (text == nullptr) continue;
        // The first is the innermost launcher's: mpirun -n 1 may run inside a larger step.
        const long task_count = std::strtol(text, nullptr, 10);
        if (task_count <= 1) return;
        throw InputError(fmt::format(
            "{} tasks were started that cannot reach each other, and each would write the same files; {}", task_count,
            network() == nullptr
                ? "this covey was built without MPI, so start one"
                : "use the mpirun of " + library_version() + ", or 'srun --mpi=pmix' (for MPICH, --mpi=pmi2)"));
    }
}

bool MpiSession::all_arrive_within(double seconds) const {
    if (farewell_.size() == 1) return true;
    const int request = network()->start_barrier(*farewell_.handle());
    for (const Stopwatch waited; waited.seconds() < seconds;) {
        if (network()->is_done(request)) return true;
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return false;
}

void MpiSession::abort(int status) {
    if (network() != nullptr) network()->abort(status);
    std::_Exit(status);
}

std::string MpiSession::library_version() { return network() == nullptr ? "none" : network()->library_version(); }

}  // namespace covey
