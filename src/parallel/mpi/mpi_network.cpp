#include "core/stopwatch.hpp"
#include "parallel/mpi/blacs_grid.hpp"
#include "parallel/network.hpp"

#include <covey/core/error.hpp>

#include <mpi.h>

#include <algorithm>
#include <atomic>
#include <climits>
#include <cstdlib>

namespace covey {
namespace {

// MPI counts are ints, so longer buffers go in pieces.
constexpr Index piece_length = Index{1} << 27;

std::atomic<double> waited_seconds{0};

/// Counts its life as time spent waiting.
struct Waiting {
    ~Waiting() { waited_seconds += watch.seconds(); }
    Stopwatch watch;
};

std::pair<std::vector<int>, std::vector<int>> counts_and_offsets(const std::vector<Range>& parts) {
    std::pair<std::vector<int>, std::vector<int>> both;
    for (const Range part : parts) {
        both.first.push_back(static_cast<int>(part.size()));
        both.second.push_back(static_cast<int>(part.begin));
    }
    return both;
}

bool started_by_launcher() {
    const auto names = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD"};
    return std::any_of(names.begin(), names.end(), [](const char* name) { return std::getenv(name) != nullptr; });
}

/// Open MPI otherwise starts a daemon and probes the network for a lone process. The user's own settings win.
void prepare_lone_process() {
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    // Isolated processes would all make and remove the same session folder, and fail when two start together.
    setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self", 0);
    setenv("HWLOC_COMPONENTS", "-gl,-opencl", 0);
    // Inside a one-task srun step, Open MPI would look for SLURM's PMI and abort.
    unsetenv("SLURM_STEP_ID");
    unsetenv("SLURM_NODELIST");
}

int thread_level() {
    int level = MPI_THREAD_SINGLE;
    MPI_Query_thread(&level);
    return level;
}

/// MPI would end the program, or fail silently, on each of these mistakes.
MPI_Comm usable_communicator(int handle) {
    int started = 0;
    int ended = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (started == 0 || ended != 0) {
        throw InputError("a communicator was given, but MPI is not running; call MPI_Init_thread first");
    }
    int on_main_thread = 0;
    MPI_Is_thread_main(&on_main_thread);
    if (on_main_thread == 0 && thread_level() < MPI_THREAD_SERIALIZED) {
        throw InputError("only the thread that started MPI may use it; start MPI with MPI_THREAD_SERIALIZED");
    }
    // MPICH cannot tell an unknown handle without ending the program, so the usual stand-in for none is caught here.
    MPI_Comm comm = handle == -1 ? MPI_COMM_NULL : MPI_Comm_f2c(handle);
    if (comm == MPI_COMM_NULL || comm == MPI_Comm{}) {
        throw InputError("the communicator is null or unknown; pass MPI_Comm_c2f of one that holds this rank");
    }
    int joins_two_groups = 0;
    MPI_Comm_test_inter(comm, &joins_two_groups);
    if (joins_two_groups != 0) throw InputError("an intercommunicator cannot be used; merge its groups first");
    return comm;
}

class MpiNetwork final : public Network {
public:
    [[nodiscard]] int start() const override {
        if (!started_by_launcher()) prepare_lone_process();
        // No file pointer is shared, and this component overruns a buffer on long paths and leaves lock files about.
        setenv("OMPI_MCA_sharedfp", "^lockedfile", 0);
        // MVAPICH otherwise pins each rank to one core, and then grants only MPI_THREAD_SINGLE.
        setenv("MV2_ENABLE_AFFINITY", "0", 0);
        setenv("MVP_ENABLE_AFFINITY", "0", 0);
        int provided = 0;
        MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
        return MPI_Comm_c2f(MPI_COMM_WORLD);
    }

    void finish() const override { MPI_Finalize(); }

    void abort(int status) const override { MPI_Abort(MPI_COMM_WORLD, status); }

    [[nodiscard]] std::string library_version() const override {
        std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
        int length = 0;
        MPI_Get_library_version(text.data(), &length);
        const std::string version = text.data();
        return version.substr(0, version.find_first_of(",\n"));
    }

    [[nodiscard]] bool allows_threads() const override { return thread_level() >= MPI_THREAD_FUNNELED; }

    [[nodiscard]] int duplicate(int group) const override {
        MPI_Comm copy = MPI_COMM_NULL;
        if (MPI_Comm_dup(usable_communicator(group), &copy) != MPI_SUCCESS)
            throw Error("MPI could not duplicate the communicator");
        // The copy inherits the caller's handler, under which a failed exchange could return unnoticed.
        MPI_Comm_set_errhandler(copy, MPI_ERRORS_ARE_FATAL);
        return MPI_Comm_c2f(copy);
    }

    [[nodiscard]] int split(int group, std::optional<int> colour) const override {
        MPI_Comm part = MPI_COMM_NULL;
        if (colour) {
            MPI_Comm_split(MPI_Comm_f2c(group), *colour, rank(group), &part);
        } else {
            MPI_Comm_split_type(MPI_Comm_f2c(group), MPI_COMM_TYPE_SHARED, rank(group), MPI_INFO_NULL, &part);
        }
        return MPI_Comm_c2f(part);
    }

    void release(int group) const override {
        int finalized = 0;
        MPI_Finalized(&finalized);
        if (finalized != 0) return;
        MPI_Comm comm = MPI_Comm_f2c(group);
        MPI_Comm_free(&comm);
    }

    [[nodiscard]] int rank(int group) const override {
        int position = 0;
        MPI_Comm_rank(MPI_Comm_f2c(group), &position);
        return position;
    }

    [[nodiscard]] int size(int group) const override {
        int count = 0;
        MPI_Comm_size(MPI_Comm_f2c(group), &count);
        return count;
    }

    void broadcast(int group, std::span<std::byte> bytes, int root) const override {
        const Waiting waiting;
        for (const Range piece : blocks_of(std::ssize(bytes), piece_length)) {
            MPI_Bcast(&bytes[piece.begin], static_cast<int>(piece.size()), MPI_BYTE, root, MPI_Comm_f2c(group));
        }
    }

    void gather(int group, std::span<std::byte> bytes, const std::vector<Range>& parts) const override {
        if (bytes.size() > INT_MAX) {
            for (int root = 0; root < std::ssize(parts); ++root)
                broadcast(group, bytes.subspan(parts[root].begin, parts[root].size()), root);
            return;
        }
        const auto [counts, offsets] = counts_and_offsets(parts);
        const Waiting waiting;
        MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_BYTE, bytes.data(), counts.data(), offsets.data(), MPI_BYTE,
                       MPI_Comm_f2c(group));
    }

    void all_to_all(int group, std::span<const std::byte> sent, const std::vector<Range>& sent_parts,
                    std::span<std::byte> received, const std::vector<Range>& received_parts) const override {
        if (std::max(sent.size(), received.size()) > INT_MAX)
            throw Error("an exchange among the ranks is too long for MPI");
        const auto [sent_counts, sent_offsets] = counts_and_offsets(sent_parts);
        const auto [counts, offsets] = counts_and_offsets(received_parts);
        const Waiting waiting;
        MPI_Alltoallv(sent.data(), sent_counts.data(), sent_offsets.data(), MPI_BYTE, received.data(), counts.data(),
                      offsets.data(), MPI_BYTE, MPI_Comm_f2c(group));
    }

    void reduce(int group, std::span<Index> values, Reduction reduction) const override {
        const Waiting waiting;
        MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_INT64_T,
                      reduction == Reduction::sum ? MPI_SUM : MPI_MAX, MPI_Comm_f2c(group));
    }

    void sum(int group, std::span<double> values) const override {
        const Waiting waiting;
        for (const Range piece : blocks_of(std::ssize(values), piece_length)) {
            MPI_Allreduce(MPI_IN_PLACE, &values[piece.begin], static_cast<int>(piece.size()), MPI_DOUBLE, MPI_SUM,
                          MPI_Comm_f2c(group));
        }
    }

    void exchange(int group, std::span<const double> sent, int receiver, std::span<double> received,
                  int sender) const override {
        if (std::max(sent.size(), received.size()) > std::numeric_limits<int>::max())
            throw Error("an exchange between two ranks is too long for MPI");
        const Waiting waiting;
        MPI_Sendrecv(sent.data(), static_cast<int>(sent.size()), MPI_DOUBLE, receiver, 0, received.data(),
                     static_cast<int>(received.size()), MPI_DOUBLE, sender, 0, MPI_Comm_f2c(group), MPI_STATUS_IGNORE);
    }

    [[nodiscard]] int start_barrier(int group) const override {
        MPI_Request request = MPI_REQUEST_NULL;
        MPI_Ibarrier(MPI_Comm_f2c(group), &request);
        return MPI_Request_c2f(request);
    }

    [[nodiscard]] std::vector<int> start_broadcast(int group, std::span<double> values, int root) const override {
        std::vector<int> requests;
        for (const Range piece : blocks_of(std::ssize(values), piece_length)) {
            MPI_Request request = MPI_REQUEST_NULL;
            MPI_Ibcast(&values[piece.begin], static_cast<int>(piece.size()), MPI_DOUBLE, root, MPI_Comm_f2c(group),
                       &request);
            requests.push_back(MPI_Request_c2f(request));
        }
        return requests;
    }

    [[nodiscard]] int start_send(int group, const std::string& bytes, int receiver) const override {
        if (bytes.size() > INT_MAX) throw Error("a task's result of 2 GB or more cannot be sent to another rank");
        MPI_Request request = MPI_REQUEST_NULL;
        MPI_Isend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, receiver, 0, MPI_Comm_f2c(group), &request);
        return MPI_Request_c2f(request);
    }

    void wait(int request) const override {
        const Waiting waiting;
        MPI_Request raw = MPI_Request_f2c(request);
        MPI_Wait(&raw, MPI_STATUS_IGNORE);
    }

    [[nodiscard]] bool is_done(int request) const override {
        MPI_Request raw = MPI_Request_f2c(request);
        int done = 0;
        MPI_Test(&raw, &done, MPI_STATUS_IGNORE);
        return done != 0;
    }

    void advance(int request) const override {
        int done = 0;
        MPI_Request_get_status(MPI_Request_f2c(request), &done, MPI_STATUS_IGNORE);
    }

    [[nodiscard]] std::optional<std::pair<int, std::string>> receive(int group) const override {
        int arrived = 0;
        MPI_Status status;
        MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_Comm_f2c(group), &arrived, &status);
        if (arrived == 0) return std::nullopt;
        int length = 0;
        MPI_Get_count(&status, MPI_BYTE, &length);
        std::string bytes(length, '\0');
        MPI_Recv(bytes.data(), length, MPI_BYTE, status.MPI_SOURCE, 0, MPI_Comm_f2c(group), MPI_STATUS_IGNORE);
        return std::pair(status.MPI_SOURCE, std::move(bytes));
    }

    [[nodiscard]] std::unique_ptr<ProcessGrid> process_grid(const Communicator& comm, Index order) const override {
        return std::make_unique<BlacsGrid>(comm, order);
    }
};

}  // namespace

const Network* network() {
    static const MpiNetwork mpi;
    return &mpi;
}

double seconds_waited() { return waited_seconds; }

}  // namespace covey
