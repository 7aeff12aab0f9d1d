#include "parallel/mailbox.hpp"

#include "parallel/network.hpp"

#include <utility>

namespace covey {

Mailbox::~Mailbox() {
    for (const Outgoing& letter : outgoing_) network()->wait(letter.request);
}

void Mailbox::send(int receiver, Record contents) {
    if (receiver == comm_.rank()) return to_self_.push_back(std::move(contents));
    // The bytes must not move once they are on their way.
    std::list<Outgoing> letter{{contents.to_bytes()}};
    letter.front().request = network()->start_send(*comm_.handle(), letter.front().bytes, receiver);
    outgoing_.splice(outgoing_.end(), letter);
}

std::optional<Mailbox::Letter> Mailbox::receive() {
    if (!to_self_.empty()) {
        Letter letter{comm_.rank(), std::move(to_self_.front())};
        to_self_.pop_front();
        return letter;
    }
    if (comm_.size() == 1) return std::nullopt;
    outgoing_.remove_if([](const Outgoing& letter) { return network()->is_done(letter.request); });
    const auto message = network()->receive(*comm_.handle());
    return message ? std::optional(Letter{message->first, Record::from_bytes(message->second)}) : std::nullopt;
}

}  // namespace covey
