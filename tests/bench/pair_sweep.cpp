// pair_sweep n p threads: the seconds to round p directions and find each one's 16 closest others.
#include "core/random.hpp"
#include "core/stopwatch.hpp"
#include "methods/modules/close_pairs.hpp"

#include <fmt/format.h>

int main(int argc, char** argv) {
    using namespace covey;
    const std::vector<std::string> words(argv + 1, argv + argc);
    const Matrix values = Random(1, "directions").normal_matrix(std::stoi(words.at(0)), std::stoi(words.at(1)));
    const Columns directions(Matrix(values.colwise().normalized()));
    const Context context{.threads = std::stoi(words.at(2))};
    const Stopwatch watch;
    const auto pairs = close_pairs(RoundedShares(directions, context.threads), {.partners = 16}, "", context);
    fmt::print("seconds {}\npairs {}\n", watch.seconds(), pairs.size());
}
