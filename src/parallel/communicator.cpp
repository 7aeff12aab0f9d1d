#include "parallel/communicator.hpp"

#include "core/allocation_failure.hpp"
#include "parallel/network.hpp"

#include <covey/core/error.hpp>

#include <array>
#include <atomic>
#include <new>
#include <utility>

namespace covey {
namespace {

std::atomic<Index> sent_bytes{0};

/// A letter for the kind of foreseen error that the work threw, then its message; empty if it threw none.
std::string failure_of(const std::function<void()>& work) {
    try {
        work();
    } catch (const AllocationFailure& error) {
        return std::string("A") + error.what();
    } catch (const OutOfMemory& error) {
        return std::string("M") + error.what();
    } catch (const InputError& error) {
        return std::string("I") + error.what();
    } catch (const Interrupted& error) {
        return std::string("S") + error.what();
    } catch (const Error& error) {
        return std::string("E") + error.what();
    } catch (const std::bad_alloc&) {
        return "Aout of memory; give a smaller `memory_bytes`, or run on fewer ranks for each node";
    }
    return "";
}

[[noreturn]] void throw_failure(const std::string& failure) {
    const std::string message = failure.substr(1);
    if (failure.front() == 'A') throw AllocationFailure(message);
    if (failure.front() == 'M') throw OutOfMemory(message);
    if (failure.front() == 'I') throw InputError(message);
    if (failure.front() == 'S') throw Interrupted(message);
    throw Error(message);
}

/// Ranges of these lengths, side by side.
std::vector<Range> side_by_side(const std::vector<Index>& lengths) {
    std::vector<Range> parts;
    for (Index end = 0; const Index length : lengths) parts.push_back({std::exchange(end, end + length), end});
    return parts;
}

}  // namespace

struct Communicator::Group {
    explicit Group(int own) : handle(own) {}
    Group(const Group&) = delete;
    Group& operator=(const Group&) = delete;
    ~Group() { network()->release(handle); }

    int handle;
    /// Why a rank has given up; empty until one has.
    std::string failure;
};

Communicator Communicator::adopt(int handle) {
    Communicator communicator;
    communicator.group_ = std::make_shared<Group>(handle);
    communicator.rank_ = network()->rank(handle);
    communicator.size_ = network()->size(handle);
    return communicator;
}

Communicator Communicator::duplicate(int handle) {
    if (network() != nullptr) return adopt(network()->duplicate(handle));
    throw InputError("a communicator was given, but this covey was built without MPI; build it with COVEY_MPI=ON");
}

std::optional<int> Communicator::handle() const { return group_ ? std::optional(group_->handle) : std::nullopt; }

Index Communicator::meet(Index value, std::string failure) const {
    if (size_ == 1) return value;
    if (group_->failure.empty()) {
        std::array<Index, 3> greatest{failure.empty() ? 0 : size_ - rank_, std::ssize(failure), value};
        network()->reduce(group_->handle, greatest, Network::Reduction::max);
        if (greatest[0] == 0) return greatest[2];
        failure.resize(greatest[1]);
        network()->broadcast(group_->handle, std::as_writable_bytes(std::span(failure)),
                             static_cast<int>(size_ - greatest[0]));
        group_->failure = failure.substr(0, failure.find('\0'));
    }
    throw_failure(group_->failure);
}

Communicator Communicator::split(int colour) const {
    meet();
    return size_ == 1 ? *this : adopt(network()->split(group_->handle, colour));
}

Communicator Communicator::node() const {
    meet();
    return size_ == 1 ? *this : adopt(network()->split(group_->handle, std::nullopt));
}

void Communicator::barrier() const { meet(); }

void Communicator::broadcast(std::span<std::byte> values, int root) const {
    if (size_ == 1) return;
    meet();
    if (rank_ == root) sent_bytes += std::ssize(values);
    network()->broadcast(group_->handle, values, root);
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
    std::vector<Index> lengths(size_, length);
    gather_in_place(std::as_writable_bytes(std::span(lengths)), blocks_of(size_ * Index{sizeof(Index)}, sizeof(Index)));
    const std::vector<Range> parts = side_by_side(lengths);
    std::string joined(parts.back().end, '\0');
    std::exchange(bytes, {}).copy(joined.data() + parts[rank_].begin, length);
    gather_in_place(std::as_writable_bytes(std::span(joined)), parts);
    for (const Range part : parts) gathered.push_back(joined.substr(part.begin, part.size()));
    return gathered;
}

std::vector<std::string> Communicator::all_to_all(std::vector<std::string> parcels) const {
    if (size_ == 1) return parcels;
    std::string own = std::exchange(parcels[rank_], {});
    std::vector<Index> sent_lengths;
    for (const std::string& parcel : parcels) sent_lengths.push_back(std::ssize(parcel));
    const std::vector<Range> sent_parts = side_by_side(sent_lengths);
    std::string sent;
    sent.reserve(sent_parts.back().end);
    for (std::string& parcel : parcels) sent += std::exchange(parcel, {});
    sent_bytes += std::ssize(sent);

    std::vector<Index> lengths(size_);
    const std::vector<Range> one_each = blocks_of(size_ * Index{sizeof(Index)}, sizeof(Index));
    meet();
    network()->all_to_all(group_->handle, std::as_bytes(std::span(sent_lengths)), one_each,
                          std::as_writable_bytes(std::span(lengths)), one_each);
    const std::vector<Range> parts = side_by_side(lengths);
    std::string received(parts.back().end, '\0');
    meet();
    network()->all_to_all(group_->handle, std::as_bytes(std::span(sent)), sent_parts,
                          std::as_writable_bytes(std::span(received)), parts);
    for (int rank = 0; rank < size_; ++rank) parcels[rank] = received.substr(parts[rank].begin, parts[rank].size());
    parcels[rank_] = std::move(own);
    return parcels;
}

void Communicator::gather_in_place(std::span<std::byte> bytes, const std::vector<Range>& parts) const {
    if (size_ == 1) return;
    meet();
    sent_bytes += parts[rank_].size();
    network()->gather(group_->handle, bytes, parts);
}

Index Communicator::sum(Index value) const {
    meet();
    if (size_ > 1) network()->reduce(group_->handle, {&value, 1}, Network::Reduction::sum);
    return value;
}

Index Communicator::max(Index value) const { return meet(value); }

void Communicator::max_in_place(std::span<Index> values) const {
    meet();
    if (size_ > 1) network()->reduce(group_->handle, values, Network::Reduction::max);
}

void Communicator::sum_in_place(std::span<double> values) const {
    if (size_ == 1) return;
    meet();
    sent_bytes += static_cast<Index>(values.size_bytes());
    network()->sum(group_->handle, values);
}

void Communicator::agree(const std::function<void()>& work) const {
    std::string failure = failure_of(work);
    const Index first_failed = min(failure.empty() ? size_ : rank_);
    if (first_failed == size_) return;
    broadcast(failure, static_cast<int>(first_failed));
    throw_failure(failure);
}

void Communicator::guard(const std::function<void()>& work) const {
    try {
        work();
    } catch (...) {
        std::string failure = "Erank " + std::to_string(rank_) + " met an unforeseen error";
        try {
            failure = failure_of([] { throw; });
        } catch (...) {  // NOLINT(bugprone-empty-catch): it is thrown again below
        }
        failure_of([&] { meet(0, failure); });
        throw;
    }
    meet();
}

void Communicator::on_coordinator(const std::function<void()>& work) const {
    agree([&] {
        if (is_coordinator()) work();
    });
}

Index Communicator::bytes_sent() { return sent_bytes; }

void Communicator::count_sent(Index bytes) { sent_bytes += bytes; }

Broadcasts::~Broadcasts() {
    for (const int request : requests_) network()->wait(request);
}

void Broadcasts::start(std::span<double> values, int root) {
    if (communicator_.size() == 1) return;
    if (communicator_.rank() == root) sent_bytes += static_cast<Index>(values.size_bytes());
    for (const int request : network()->start_broadcast(*communicator_.handle(), values, root))
        requests_.push_back(request);
    if (!requests_.empty()) network()->advance(requests_.back());
}

}  // namespace covey
