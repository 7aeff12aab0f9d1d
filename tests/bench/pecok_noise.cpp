// pecok_noise p [plain]: processor time for the noise variances of model m1 on one core, by each route.
#include "association/associate.hpp"
#include "methods/pecok/noise_variances.hpp"
#include "parallel/resources.hpp"
#include "reference/pecok.hpp"
#include "simulation/model_table.hpp"

#include <fmt/format.h>

#include <ctime>

namespace covey {
namespace {

std::unique_ptr<Association> m1_association(const std::string& variables) {
    const auto model = make_model("m1");
    OptionSet options;
    model->declare(options);
    options.set("variables", variables);
    options.set("samples", "500");
    const Sample sample(model->draw(Context()).data.values);
    return associate(sample, Measure::pearson, Scale::covariance, {});
}

template <class Route>
Vector timed(std::string_view name, const Route& route) {
    const std::clock_t start = std::clock();
    Vector noise = route();
    fmt::print("{} {}\n", name, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    return noise;
}

}  // namespace
}  // namespace covey

int main(int argc, char** argv) {
    using namespace covey;
    const std::vector<std::string> words(argv + 1, argv + argc);
    const SerialBlas serial_blas;
    const auto association = m1_association(words.at(0));
    const Matrix covariance = dense(*association, Context());
    const CovarianceReader stored(covariance);
    const Vector exact = timed("exact", [&] { return noise_variances(stored, NoiseEstimate::exact, Context()); });
    timed("cod", [&] { return noise_variances(stored, NoiseEstimate::cod, Context()); });
    timed("from_data",
          [&] { return noise_variances(CovarianceReader(*association), NoiseEstimate::exact, Context()); });
    if (words.size() == 1) return 0;
    const Vector plain =
        timed("plain", [&] { return reference::noise_variances(covariance, reference::contrast_distance); });
    fmt::print("difference {}\n", (exact - plain).lpNorm<Eigen::Infinity>());
}
