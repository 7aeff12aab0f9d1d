#include "methods/inference/distributions.hpp"

#include "core/range.hpp"

#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/beta.hpp>

#include <cmath>

namespace covey {
namespace {

/// Long doubles would take ten times as long.
using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

}  // namespace

double f_tail(double value, double numerator_freedom, double denominator_freedom) {
    if (std::isnan(value)) return value;
    if (value <= 0) return 1;
    const double unexplained = denominator_freedom / (denominator_freedom + numerator_freedom * value);
    return boost::math::ibeta(denominator_freedom / 2, numerator_freedom / 2, unexplained, InDoubles());
}

double t_quantile(double probability, double freedom) {
    return quantile(boost::math::students_t_distribution<double, InDoubles>(freedom), probability);
}

std::vector<double> false_discovery_rates(const std::vector<double>& p_values, Index unlisted) {
    std::vector<Index> order = indices(std::ssize(p_values));
    std::erase_if(order, [&](Index test) { return std::isnan(p_values[test]); });
    std::ranges::sort(order, {}, [&](Index test) { return p_values[test]; });
    const auto tests = static_cast<double>(std::ssize(order) + unlisted);
    std::vector<double> rates = p_values;
    double least = 1;
    for (Index place = std::ssize(order); place > 0; --place) {
        double& rate = rates[order[place - 1]];
        rate = least = std::min(least, rate * tests / static_cast<double>(place));
    }
    return rates;
}

// One table serves millions of pairs; Boost's distribution would factorise each anew.
Hypergeometric::Hypergeometric(Index population) {
    for (Index count = 0; count <= population; ++count)
        log_factorials_.push_back(boost::math::lgamma(static_cast<double>(count + 1), InDoubles()));
}

double Hypergeometric::log_choose(Index total, Index chosen) const {
    return log_factorials_[total] - log_factorials_[chosen] - log_factorials_[total - chosen];
}

double Hypergeometric::tail(Index overlap, Index first, Index second) const {
    const Index population = std::ssize(log_factorials_) - 1;
    if (overlap <= std::max<Index>(0, first + second - population)) return 1;
    double sum = 0;
    for (Index shared = overlap; shared <= std::min(first, second); ++shared) {
        const double term = std::exp(log_choose(first, shared) + log_choose(population - first, second - shared) -
                                     log_choose(population, second));
        if (sum + term == sum && shared * population > first * second) break;
        sum += term;
    }
    return std::min(sum, 1.0);
}

}  // namespace covey
