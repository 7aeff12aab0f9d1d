#include "parallel/communicator.hpp"

#include <covey/core/error.hpp>

#include <mpi.h>

#include <atomic>
#include <climits>
#include <new>
#include <utility>

namespace covey {
namespace {

// MPI counts are ints, so longer buffers go in pieces.
constexpr Index piece_length = Index{1} << 27;

std::atomic<Index> sent_bytes{0};

/// Rank r's part of `bytes` reaches all ranks.
void gather_parts(const Communicator& communicator, std::span<std::byte> bytes, const std::vector<Range>& parts) {
    if (bytes.size() > INT_MAX) {
        for (int root = 0; root < communicator.size(); ++root) {
            communicator.broadcast(bytes.subspan(parts[root].begin, parts[root].size()), root);
        }
        return;
    }
    std::vector<int> counts;
    std::vector<int> offsets;
    for (const Range part : parts) {
        counts.push_back(static_cast<int>(part.size()));
        offsets.push_back(static_cast<int>(part.begin));
    }
    sent_bytes += counts[communicator.rank()];
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_BYTE, bytes.data(), counts.data(), offsets.data(), MPI_BYTE,
                   MPI_Comm_f2c(*communicator.handle()));
}

/// A letter for the kind of foreseen error that the work threw, then its message; empty if it threw none.
std::string failure_of(const std::function<void()>& work) {
    try {
        work();
    } catch (const OutOfMemory& error) {
        return std::string("M") + error.what();
    } catch (const InputError& error) {
        return std::string("I") + error.what();
    } catch (const Interrupted& error) {
        return std::string("S") + error.what();
    } catch (const Error& error) {
        return std::string("E") + error.what();
    } catch (const std::bad_alloc&) {
        return "Mout of memory; give a smaller `memory_bytes`, or run on fewer ranks for each node";
    }
    return "";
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
    int level = MPI_THREAD_SINGLE;
    int on_main_thread = 0;
    MPI_Query_thread(&level);
    MPI_Is_thread_main(&on_main_thread);
    if (on_main_thread == 0 && level < MPI_THREAD_SERIALIZED) {
        throw InputError("only the thread that started MPI may use it; start MPI with MPI_THREAD_SERIALIZED");
    }
    MPI_Comm comm = MPI_Comm_f2c(handle);
    if (comm == MPI_COMM_NULL || comm == MPI_Comm{}) {
        throw InputError("the communicator is null or unknown; pass MPI_Comm_c2f of one that holds this rank");
    }
    int joins_two_groups = 0;
    MPI_Comm_test_inter(comm, &joins_two_groups);
    if (joins_two_groups != 0) throw InputError("an intercommunicator cannot be used; merge its groups first");
    return comm;
}

}  // namespace

Communicator Communicator::adopt(int handle) {
    Communicator communicator;
    communicator.handle_ = std::shared_ptr<const int>(new int(handle), [](const int* owned) {
        const std::unique_ptr<const int> released(owned);
        int finalized = 0;
        MPI_Finalized(&finalized);
        if (finalized != 0) return;
        MPI_Comm raw = MPI_Comm_f2c(*owned);
        MPI_Comm_free(&raw);
    });
    MPI_Comm_rank(MPI_Comm_f2c(handle), &communicator.rank_);
    MPI_Comm_size(MPI_Comm_f2c(handle), &communicator.size_);
    return communicator;
}

Communicator Communicator::duplicate(int handle) {
    MPI_Comm copy = MPI_COMM_NULL;
    if (MPI_Comm_dup(usable_communicator(handle), &copy) != MPI_SUCCESS) {
        throw Error("MPI could not duplicate the communicator");
    }
    // The copy inherits the caller's handler, under which a failed exchange could return unnoticed.
    MPI_Comm_set_errhandler(copy, MPI_ERRORS_ARE_FATAL);
    return adopt(MPI_Comm_c2f(copy));
}

std::optional<int> Communicator::handle() const { return handle_ ? std::optional(*handle_) : std::nullopt; }

Communicator Communicator::split(int colour) const {
    if (size_ == 1) return *this;
    MPI_Comm part = MPI_COMM_NULL;
    MPI_Comm_split(MPI_Comm_f2c(*handle_), colour, rank_, &part);
    return adopt(MPI_Comm_c2f(part));
}

Communicator Communicator::node() const {
    if (size_ == 1) return *this;
    MPI_Comm part = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_Comm_f2c(*handle_), MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &part);
    return adopt(MPI_Comm_c2f(part));
}

void Communicator::barrier() const {
    if (size_ > 1) MPI_Barrier(MPI_Comm_f2c(*handle_));
}

void Communicator::broadcast(std::span<std::byte> values, int root) const {
    if (size_ == 1) return;
    if (rank_ == root) sent_bytes += std::ssize(values);
    for (const Range piece : blocks_of(std::ssize(values), piece_length)) {
        MPI_Bcast(&values[piece.begin], static_cast<int>(piece.size()), MPI_BYTE, root, MPI_Comm_f2c(*handle_));
    }
}

void Communicator::broadcast(std::string& text, int root) const {
    Index length = std::ssize(text);
    broadcast(std::as_writable_bytes(std::span(&length, 1)), root);
    text.resize(length);
    broadcast(std::as_writable_bytes(std::span(text)), root);
}

void Communicator::broadcast(Record& record, int root) const {
    if (size_ == 1) return;
    std::string bytes = rank_ == root ? record.to_bytes() : "";
    broadcast(bytes, root);
    if (rank_ != root) record = Record::from_bytes(bytes);
}

std::vector<std::string> Communicator::all_gather(std::string bytes) const {
    std::vector<std::string> gathered;
    if (size_ == 1) {
        gathered.push_back(std::move(bytes));
        return gathered;
    }
    const Index length = std::ssize(bytes);
    std::vector<Index> lengths(size_);
    MPI_Allgather(&length, 1, MPI_INT64_T, lengths.data(), 1, MPI_INT64_T, MPI_Comm_f2c(*handle_));
    std::vector<Range> parts;
    Index total = 0;
    for (const Index part_length : lengths) {
        parts.push_back({total, total + part_length});
        total += part_length;
    }
    std::string joined(total, '\0');
    bytes.copy(joined.data() + parts[rank_].begin, length);
    gather_parts(*this, std::as_writable_bytes(std::span(joined)), parts);
    for (const Range part : parts) gathered.push_back(joined.substr(part.begin, part.size()));
    return gathered;
}

Index Communicator::sum(Index value) const {
    if (size_ > 1) MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_SUM, MPI_Comm_f2c(*handle_));
    return value;
}

Index Communicator::max(Index value) const {
    if (size_ > 1) MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_MAX, MPI_Comm_f2c(*handle_));
    return value;
}

void Communicator::sum_in_place(std::span<double> values) const {
    if (size_ == 1) return;
    sent_bytes += static_cast<Index>(values.size_bytes());
    for (const Range piece : blocks_of(std::ssize(values), piece_length)) {
        MPI_Allreduce(MPI_IN_PLACE, &values[piece.begin], static_cast<int>(piece.size()), MPI_DOUBLE, MPI_SUM,
                      MPI_Comm_f2c(*handle_));
    }
}

void Communicator::agree(const std::function<void()>& work) const {
    std::string failure = failure_of(work);
    const Index first_failed = min(failure.empty() ? size_ : rank_);
    if (first_failed == size_) return;
    broadcast(failure, static_cast<int>(first_failed));
    const std::string message = failure.substr(1);
    if (failure.front() == 'M') throw OutOfMemory(message);
    if (failure.front() == 'I') throw InputError(message);
    if (failure.front() == 'S') throw Interrupted(message);
    throw Error(message);
}

void Communicator::on_coordinator(const std::function<void()>& work) const {
    agree([&] {
        if (is_coordinator()) work();
    });
}

Index Communicator::bytes_sent() { return sent_bytes; }

Broadcasts::~Broadcasts() {
    for (const int handle : requests_) {
        MPI_Request request = MPI_Request_f2c(handle);
        MPI_Wait(&request, MPI_STATUS_IGNORE);
    }
}

void Broadcasts::start(std::span<double> values, int root) {
    if (communicator_.size() == 1) return;
    if (communicator_.rank() == root) sent_bytes += static_cast<Index>(values.size_bytes());
    for (const Range piece : blocks_of(std::ssize(values), piece_length)) {
        MPI_Request request = MPI_REQUEST_NULL;
        MPI_Ibcast(&values[piece.begin], static_cast<int>(piece.size()), MPI_DOUBLE, root,
                   MPI_Comm_f2c(*communicator_.handle()), &request);
        requests_.push_back(MPI_Request_c2f(request));
    }
    // MPI moves data only inside its calls; this one advances the earlier broadcasts without freeing any.
    int done = 0;
    if (!requests_.empty()) MPI_Request_get_status(MPI_Request_f2c(requests_.back()), &done, MPI_STATUS_IGNORE);
}

}  // namespace covey
