// cod_speed kernel | plain | kendall: parts of COD against their yardsticks, on one core.
#include "association/associate.hpp"
#include "core/random.hpp"
#include "core/stopwatch.hpp"
#include "kernels/panel_buffer.hpp"
#include "methods/cod/cod.hpp"
#include "methods/cod/distances.hpp"
#include "parallel/resources.hpp"
#include "reference/cod.hpp"

#include <fmt/format.h>

namespace covey {
namespace {

/// Steps a second of the kernel on panels that stay in the first-level cache, and of all distances at p = 4000.
void kernel_rates() {
    constexpr Index variables = 16;
    constexpr Index columns = 96;
    constexpr Index calls = 400000;
    PanelBuffer<double> panel(variables, columns);
    PanelBuffer<double> out(variables, variables);
    panel.block(columns) = Random(1, "panel").normal_matrix(variables, columns);
    const Stopwatch in_cache;
    for (Index call = 0; call < calls; ++call)
        fold_max_difference(panel.panel(columns), panel.panel(columns), out.output(), {});
    fmt::print("in_cache {}\n", calls * variables * variables * columns / in_cache.seconds());

    constexpr Index p = 4000;
    const StoredAssociation covariance(dense(GramAssociation(Random(1, "data").normal_matrix(100, p)), Context()));
    const Stopwatch all_pairs;
    cod_distances(covariance, true, Context());
    fmt::print("all_pairs {}\n", static_cast<double>(pair_count(p) * p) / all_pairs.seconds());
}

/// The plain triple loop's distances alone, against the whole method, on the same `blocks` data.
void plain_and_tuned_seconds() {
    constexpr Index n = 500;
    constexpr Index p = 5000;
    const Matrix latent = Random(1, "latent").normal_matrix(n, 50);
    Matrix data = Random(1, "noise").normal_matrix(n, p);
    for (Index a = 0; a < p; ++a) data.col(a) += latent.col(a / 100);
    const Matrix covariance = reference::covariance(data);
    const Stopwatch plain;
    const Matrix distances = reference::cod_distances(covariance, true);
    fmt::print("plain {}\nlargest_distance {}\n", plain.seconds(), distances.maxCoeff());
    const Stopwatch tuned;
    const CodResult result = cod(data, {.threshold = 0.25}, {.threads = 1});
    fmt::print("tuned {}\nclusters {}\n", tuned.seconds(), result.partition.cluster_count());
}

void kendall_seconds() {
    const Sample sample(Random(1, "data").normal_matrix(500, 800));
    const Stopwatch watch;
    dense(*associate(sample, Measure::kendall, Scale::correlation, {}), Context());
    fmt::print("seconds {}\n", watch.seconds());
}

}  // namespace
}  // namespace covey

int main(int argc, char** argv) {
    const covey::SerialBlas serial_blas;
    const std::string_view part = argc > 1 ? argv[1] : "";
    if (part == "kernel") covey::kernel_rates();
    if (part == "plain") covey::plain_and_tuned_seconds();
    if (part == "kendall") covey::kendall_seconds();
}
