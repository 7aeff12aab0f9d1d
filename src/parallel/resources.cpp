#include "parallel/resources.hpp"

#include "core/checksum.hpp"

#include <covey/core/error.hpp>

#include <dlfcn.h>
#include <omp.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>
#include <mutex>

namespace covey {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The positive number at the start of an environment variable.
double limit_from_environment(const char* name) {
    const char* text = std::getenv(name);
    const double value = text == nullptr ? 0 : std::strtod(text, nullptr);
    return value > 0 ? value : unlimited;
}

/// The tightest value of a cgroup file between this process's group and the root. A second number divides the first,
/// as in "cpu.max". Version 1 keeps each controller in a folder of its name; version 2 has the controller "".
double cgroup_limit(const std::string& controller, const std::string& file_name) {
    double limit = unlimited;
    std::ifstream groups("/proc/self/cgroup");
    for (std::string line; std::getline(groups, line);) {
        const std::string marker = ':' + controller + ":/";
        const std::size_t found = line.find(marker);
        if (found == std::string::npos) continue;
        for (std::filesystem::path group = line.substr(found + marker.size());; group = group.parent_path()) {
            std::ifstream file(std::filesystem::path("/sys/fs/cgroup") / controller / group / file_name);
            double value = 0;
            double divisor = 0;
            if (file >> value) limit = std::min(limit, file >> divisor ? value / divisor : value);
            if (group.empty()) break;
        }
    }
    return limit;
}

/// Each core that this rank may use counts once, divided among the node's ranks that may use it too.
int fair_threads(const Communicator& node) {
    cpu_set_t mask;
    CPU_ZERO(&mask);
    sched_getaffinity(0, sizeof(mask), &mask);
    std::vector<double> users(CPU_SETSIZE);
    for (int core = 0; core < CPU_SETSIZE; ++core) users[core] = CPU_ISSET(core, &mask) ? 1 : 0;
    node.sum_in_place(users);
    double share = 0;
    for (int core = 0; core < CPU_SETSIZE; ++core) share += CPU_ISSET(core, &mask) ? 1 / users[core] : 0;
    // With OMP_PROC_BIND, OpenMP has already pinned this thread to one of its places.
    if (omp_get_proc_bind() != omp_proc_bind_false) share = std::max<double>(share, omp_get_num_places());
    share = std::min({share, cgroup_limit("", "cpu.max") / node.size(), limit_from_environment("OMP_NUM_THREADS"),
                      limit_from_environment("SLURM_CPUS_PER_TASK")});
    return std::max(1, static_cast<int>(share + 1e-9));
}

Index fair_memory_bytes(const Communicator& node) {
    constexpr double megabyte = 1024.0 * 1024;
    constexpr double usable_share = 0.8;
    const double installed = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
    const double on_node = std::min(
        {installed, cgroup_limit("", "memory.max"), cgroup_limit("memory", "memory.limit_in_bytes"),
         megabyte * limit_from_environment("SLURM_MEM_PER_NODE"),
         megabyte * limit_from_environment("SLURM_MEM_PER_CPU") * limit_from_environment("SLURM_CPUS_ON_NODE")});
    return static_cast<Index>(usable_share * on_node / node.size());
}

/// Looked up by name, because the BLAS behind libblas.so is chosen at run time and need not be OpenBLAS.
int exchange_openblas_threads(int threads) {
    auto* get = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "openblas_get_num_threads"));
    auto* set = reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "openblas_set_num_threads"));
    if (get == nullptr || set == nullptr) return threads;
    const int before = get();
    set(threads);
    return before;
}

/// OpenBLAS has one setting for the whole process, so of overlapping calls the first saves it and the last restores it.
struct BlasSetting {
    std::mutex mutex;
    int users = 0;
    int saved_threads = 1;
} blas_setting;

}  // namespace

Context make_context(const Communicator& comm, const Execution& execution) {
    comm.agree([&] {
        if (execution.threads.value_or(1) < 1) throw InputError("the number of threads must be 1 or more");
        if (execution.memory_bytes.value_or(1) < 1) throw InputError("the memory budget must be 1 byte or more");
    });
    const Communicator node = comm.node();
    std::function<bool()> should_stop = execution.should_stop;
    if (comm.any(should_stop != nullptr) && !should_stop) should_stop = [] { return false; };
    return {.comm = comm,
            .threads = execution.threads.value_or(fair_threads(node)),
            .seed = execution.seed,
            .memory_bytes = comm.min(execution.memory_bytes.value_or(fair_memory_bytes(node))),
            .should_stop = std::move(should_stop)};
}

Index peak_memory_bytes() {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return Index{usage.ru_maxrss} * 1024;
}

SerialBlas::SerialBlas() : openmp_threads_(omp_get_max_threads()) {
    const std::scoped_lock lock(blas_setting.mutex);
    const int before = exchange_openblas_threads(1);
    if (blas_setting.users++ == 0) blas_setting.saved_threads = before;
    omp_set_num_threads(1);
}

SerialBlas::~SerialBlas() {
    const std::scoped_lock lock(blas_setting.mutex);
    if (--blas_setting.users == 0) exchange_openblas_threads(blas_setting.saved_threads);
    omp_set_num_threads(openmp_threads_);
}

Communicator communicator_of(const Execution& execution) {
    return execution.communicator ? Communicator::duplicate(*execution.communicator) : Communicator();
}

void require_same_on_all_ranks(const MatrixView& data, const Context& context) {
    if (context.comm.size() == 1) return;
    std::uint64_t digest = context.seed;
    for (const auto column : data.colwise()) {
        digest = checksum({reinterpret_cast<const char*>(column.data()), column.size() * sizeof(double)}, digest);
    }
    const auto own = static_cast<Index>(digest >> 1U);
    if (context.comm.any(context.comm.max(own) != own)) {
        throw InputError("the ranks passed different data or seeds; every rank must pass all the data, not a share");
    }
}

LibraryCall::LibraryCall(const Execution& execution, const MatrixView& data)
    : log_(execution), context_(make_context(communicator_of(execution), execution)) {
    require_same_on_all_ranks(data, context_);
    if (context_.comm.is_coordinator()) context_.progress = &log_;
}

}  // namespace covey
