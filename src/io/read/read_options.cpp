#include "io/read/read_options.hpp"

#include <algorithm>

namespace covey {

bool ReadOptions::guesses(Guess guess) const {
    const std::string_view name = guess_names.at(static_cast<std::size_t>(guess));
    return std::ranges::none_of(no_guess, [&](const std::string& given) { return given == name || given == "all"; });
}

}  // namespace covey
