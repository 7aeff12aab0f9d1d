#include "parallel/columns/owners.hpp"

#include "core/stopwatch.hpp"
#include "parallel/network.hpp"

#include <array>
#include <condition_variable>
#include <cstring>
#include <list>
#include <map>
#include <mutex>
#include <thread>
#include <utility>

namespace covey {

/// A message ends in its ticket and in the listing that it asks about, or `reply`.
class Owners::Service {
public:
    explicit Service(const Communicator& comm)
        : line_(comm.split(0)), farewell_(comm.split(0)), thread_([this] { run(); }) {}

    Service(const Service&) = delete;
    Service& operator=(const Service&) = delete;

    ~Service() {
        // Slower ranks may still be reading. After an error that is this rank's alone, they would never come.
        constexpr double patience_seconds = 20;
        const bool is_failing = std::uncaught_exceptions() > 0;
        const int arrival = network()->start_barrier(*farewell_.handle());
        for (const Stopwatch waited; !network()->is_done(arrival); std::this_thread::sleep_for(shortest_pause)) {
            if (is_failing && waited.seconds() > patience_seconds) break;
        }
        is_stopping_ = true;
        thread_.join();
    }

    Index add(Packer packer) {
        const std::scoped_lock lock(mutex_);
        packers_[next_listing_] = std::move(packer);
        return next_listing_++;
    }

    void retire(Index listing) {
        const std::scoped_lock lock(mutex_);
        retired_.push_back(listing);
    }

    /// Only when no rank is reading.
    void free_retired() {
        const std::scoped_lock lock(mutex_);
        for (const Index listing : std::exchange(retired_, {})) packers_.erase(listing);
    }

    std::future<std::string> request(Index listing, int holder, const std::vector<Index>& places) {
        std::string bytes(reinterpret_cast<const char*>(places.data()), places.size() * sizeof(Index));
        const std::scoped_lock lock(mutex_);
        queued_.push_back({holder, sealed(std::move(bytes), {next_ticket_, listing})});
        wake_.notify_one();
        return awaited_[next_ticket_++].get_future();
    }

private:
    using Trailer = std::array<Index, 2>;

    struct Message {
        int receiver = 0;
        std::string bytes;
        int request = 0;
    };

    static constexpr Index reply = -1;
    /// MPI cannot wait for a message without spinning, so the thread looks, and pauses longer while nothing happens.
    static constexpr std::chrono::microseconds shortest_pause{40};
    static constexpr std::chrono::microseconds longest_pause{1000};

    static std::string sealed(std::string bytes, Trailer trailer) {
        bytes.append(reinterpret_cast<const char*>(trailer.data()), trailer_bytes);
        return bytes;
    }

    void run() {
        for (auto pause = shortest_pause; !is_stopping_;) {
            bool is_busy = false;
            while (auto message = network()->receive(*line_.handle())) {
                handle(message->first, std::move(message->second));
                send_queued();
                is_busy = true;
            }
            send_queued();
            std::unique_lock lock(mutex_);
            is_busy = is_busy || !sending_.empty() || !awaited_.empty();
            pause = is_busy ? shortest_pause : std::min(longest_pause, pause * 3 / 2);
            if (queued_.empty()) wake_.wait_for(lock, pause);
        }
    }

    void send_queued() {
        std::list<Message> messages;
        {
            const std::scoped_lock lock(mutex_);
            messages.swap(queued_);
        }
        for (Message& message : messages) {
            message.request = network()->start_send(*line_.handle(), message.bytes, message.receiver);
            Communicator::count_sent(std::ssize(message.bytes));
        }
        sending_.splice(sending_.end(), messages);
        sending_.remove_if([](const Message& message) { return network()->is_done(message.request); });
    }

    void handle(int sender, std::string bytes) {
        Trailer trailer{};
        std::memcpy(trailer.data(), bytes.data() + bytes.size() - trailer_bytes, trailer_bytes);
        bytes.resize(bytes.size() - trailer_bytes);
        const auto [ticket, listing] = trailer;
        std::unique_lock lock(mutex_);
        if (listing == reply) return awaited_.extract(ticket).mapped().set_value(std::move(bytes));
        const Packer packer = packers_.at(listing);
        lock.unlock();
        std::vector<Index> places(bytes.size() / sizeof(Index));
        std::memcpy(places.data(), bytes.data(), bytes.size());
        Message answer{sender, sealed(packer(places), {ticket, reply})};
        lock.lock();
        queued_.push_back(std::move(answer));
    }

    Communicator line_;
    Communicator farewell_;
    std::mutex mutex_;
    std::condition_variable wake_;
    std::map<Index, Packer> packers_;
    std::vector<Index> retired_;
    std::map<Index, std::promise<std::string>> awaited_;
    std::list<Message> queued_;
    std::list<Message> sending_;  ///< the thread's own
    Index next_listing_ = 0;
    Index next_ticket_ = 0;
    std::atomic<bool> is_stopping_ = false;
    std::thread thread_;
};

bool Owners::can_share(const Communicator& comm) { return comm.size() > 1 && network()->allows_concurrent_calls(); }

Owners Owners::among(const Communicator& comm) {
    Owners owners;
    if (comm.any(!can_share(comm))) return owners;
    owners.comm_ = comm;
    owners.service_ = std::make_shared<Service>(comm);
    return owners;
}

Owners::Listing Owners::publish(Packer packer) const {
    if (!service_) return nullptr;
    Listing listing(new Index(service_->add(std::move(packer))), [service = service_](const Index* number) {
        const std::unique_ptr<const Index> released(number);
        service->retire(*number);
    });
    free_retired();
    return listing;
}

void Owners::free_retired() const {
    if (!service_) return;
    comm_.barrier();
    service_->free_retired();
}

std::future<std::string> Owners::request(const Listing& listing, int holder, const std::vector<Index>& places) const {
    return service_->request(*listing, holder, places);
}

}  // namespace covey
