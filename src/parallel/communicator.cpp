#include "parallel/communicator.hpp"

#include "core/allocation_failure.hpp"
#include "parallel/network.hpp"

#include <covey/core/error.hpp>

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

}  // namespace

Communicator Communicator::adopt(int handle) {
    Communicator communicator;
    communicator.handle_ = std::shared_ptr<const int>(new int(handle), [](const int* owned) {
        const std::unique_ptr<const int> released(owned);
        network()->release(*owned);
    });
    communicator.rank_ = network()->rank(handle);
    communicator.size_ = network()->size(handle);
    return communicator;
}

Communicator Communicator::duplicate(int handle) {
    if (network() != nullptr) return adopt(network()->duplicate(handle));
    throw InputError("a communicator was given, but this covey was built without MPI; build it with COVEY_MPI=ON");
}

std::optional<int> Communicator::handle() const { return handle_ ? std::optional(*handle_) : std::nullopt; }

Communicator Communicator::split(int colour) const {
    return size_ == 1 ? *this : adopt(network()->split(*handle_, colour));
}

Communicator Communicator::node() const { return size_ == 1 ? *this : adopt(network()->split(*handle_, std::nullopt)); }

void Communicator::barrier() const {
    if (size_ > 1) network()->barrier(*handle_);
}

void Communicator::broadcast(std::span<std::byte> values, int root) const {
    if (size_ == 1) return;
    if (rank_ == root) sent_bytes += std::ssize(values);
    network()->broadcast(*handle_, values, root);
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
    std::vector<Range> parts = blocks_of(size_ * Index{sizeof(Index)}, sizeof(Index));
    network()->gather(*handle_, std::as_writable_bytes(std::span(lengths)), parts);
    parts.clear();
    Index total = 0;
    for (const Index part_length : lengths) {
        parts.push_back({total, total + part_length});
        total += part_length;
    }
    std::string joined(total, '\0');
    std::exchange(bytes, {}).copy(joined.data() + parts[rank_].begin, length);
    gather_in_place(std::as_writable_bytes(std::span(joined)), parts);
    for (const Range part : parts) gathered.push_back(joined.substr(part.begin, part.size()));
    return gathered;
}

void Communicator::gather_in_place(std::span<std::byte> bytes, const std::vector<Range>& parts) const {
    if (size_ == 1) return;
    sent_bytes += parts[rank_].size();
    network()->gather(*handle_, bytes, parts);
}

Index Communicator::sum(Index value) const {
    return size_ == 1 ? value : network()->reduce(*handle_, value, Network::Reduction::sum);
}

Index Communicator::max(Index value) const {
    return size_ == 1 ? value : network()->reduce(*handle_, value, Network::Reduction::max);
}

void Communicator::sum_in_place(std::span<double> values) const {
    if (size_ == 1) return;
    sent_bytes += static_cast<Index>(values.size_bytes());
    network()->sum(*handle_, values);
}

void Communicator::agree(const std::function<void()>& work) const {
    std::string failure = failure_of(work);
    const Index first_failed = min(failure.empty() ? size_ : rank_);
    if (first_failed == size_) return;
    broadcast(failure, static_cast<int>(first_failed));
    const std::string message = failure.substr(1);
    if (failure.front() == 'A') throw AllocationFailure(message);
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
