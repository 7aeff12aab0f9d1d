#include "methods/factor/axes.hpp"
#include "methods/factor/factor.hpp"

namespace covey {

Plan plan_factor(const DataSize& size, const FactorOptions& options, const Context& context) {
    constexpr double variable_bytes = 600;           // names, labels and profiles, which every rank holds
    constexpr double iteration_bytes = 8 * 100 * 8;  // for a row or column
    const bool iterates = std::min(size.rows, size.variables) > largest_solved_order;
    const Index order = std::min({size.rows, size.variables, largest_solved_order});
    // The ranks of the values, and of dense ones a second copy that is small.
    const bool is_ranked = options.measure ? options.measure != Measure::pearson : !size.of_counts;
    const double copies = size.density == 1 ? size.own_bytes() / 2 + std::min(size.own_bytes(), small_share_bytes)
                                            : (is_ranked ? 1.3 * size.held_bytes() : 0);
    // Gram matrices and the blocks of the iteration are not held at the same time.
    const double work_space =
        std::max((24.0 + 8 * context.threads) * static_cast<double>(order * order),
                 iterates ? iteration_bytes * static_cast<double>(std::max(size.rows, size.variables)) : 0);
    return {.path = std::string(iterates ? "leading eigenvectors by iteration" : "leading eigenvectors") +
                    ", without a p x p matrix",
            .bytes = copies + work_space + variable_bytes * static_cast<double>(size.variables),
            .power = options.clusters ? 1 : 2,
            .fewest_piloted = std::max(Plan().fewest_piloted, std::min(order + 1, size.variables / 4)),
            .seeks_modules = !options.clusters};
}

}  // namespace covey
