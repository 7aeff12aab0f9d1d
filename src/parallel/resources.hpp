#pragma once

#include "parallel/context.hpp"
#include "parallel/run_log.hpp"

#include <covey/core/execution.hpp>

namespace covey {

/// A silent context with the given threads and memory, or this rank's fair share of them. Collective.
/// Threads follow the affinity masks of the node's ranks, the cgroup's quota and OMP_NUM_THREADS; memory follows the
/// machine, the cgroup, SLURM's allocation and `ulimit`.
Context make_context(const Communicator& comm, const Execution& execution);

/// Whether MPI holds this rank to one thread though nobody asked for one.
bool is_denied_threads(const Communicator& comm, const Execution& execution);

/// The ranks that the execution names, or this process alone. Collective.
Communicator communicator_of(const Execution& execution);

/// Throws `InputError` on all ranks if their data or seeds differ.
void require_same_on_all_ranks(const MatrixView& data, const Context& context);

/// Keeps BLAS on one thread while it lives: covey spreads fixed tiles over threads itself, so that rounding does not
/// depend on their number. Several threads may each hold one.
class SerialBlas {
public:
    SerialBlas();
    SerialBlas(const SerialBlas&) = delete;
    SerialBlas& operator=(const SerialBlas&) = delete;
    ~SerialBlas();

private:
    int openmp_threads_;
};

/// The context of one call through the public interface.
class LibraryCall {
public:
    /// Throws `InputError` on all ranks if their data or seeds differ.
    explicit LibraryCall(const Execution& execution, const MatrixView& data = Matrix());
    LibraryCall(const LibraryCall&) = delete;
    LibraryCall& operator=(const LibraryCall&) = delete;

    /// `method(context)`, whose failure on one rank reaches all.
    template <class Method>
    [[nodiscard]] auto run(const Method& method) const {
        std::optional<decltype(method(context_))> result;
        context_.comm.guard([&] { result = method(context_); });
        return std::move(result).value();
    }

private:
    RunLog log_;
    Context context_;
    SerialBlas serial_blas_;
};

}  // namespace covey
