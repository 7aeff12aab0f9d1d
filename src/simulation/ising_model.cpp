#include "simulation/ising_model.hpp"

#include "core/random.hpp"
#include "parallel/tasks.hpp"

#include <algorithm>
#include <cmath>

namespace covey {
namespace {

/// Draws positions in proportion to the exponentials of the given logarithms.
class LogWeights {
public:
    explicit LogWeights(std::vector<double> logarithms) : cumulative_(std::move(logarithms)) {
        const double largest = *std::max_element(cumulative_.begin(), cumulative_.end());
        double sum = 0;
        for (double& weight : cumulative_) weight = sum += std::exp(weight - largest);
        log_total_ = largest + std::log(sum);
    }

    [[nodiscard]] double log_total() const { return log_total_; }

    Index draw(Random& random) const {
        const double mark = random.uniform() * cumulative_.back();
        return std::lower_bound(cumulative_.begin(), cumulative_.end(), mark) - cumulative_.begin();
    }

private:
    std::vector<double> cumulative_;
    double log_total_ = 0;
};

/// With u_k of the m_k spins of cluster k up, and s_k = 2 u_k - m_k, the density of the COD paper's eq. 3 gives the
/// counts the weight  prod_k C(m_k, u_k) exp((within - between) s_k^2 / 2p)  times  exp(between (sum_k s_k)^2 / 2p).
/// Summing out one cluster at a time allows exact draws for any couplings, where a Markov chain would stick in one
/// mode. Building costs O(p^2), and a draw O(p).
class UpSpinCounts {
public:
    UpSpinCounts(const std::vector<std::vector<Index>>& members, Index variables, double within, double between) {
        const auto energy = [&](double coupling, Index up, Index size) {
            return coupling * std::pow(2 * up - size, 2) / static_cast<double>(2 * variables);
        };
        Index earlier = 0;
        for (const std::vector<Index>& cluster : members) {
            const Index size = std::ssize(cluster);
            std::vector<double>& own = own_.emplace_back();
            double log_binomial = 0;
            for (Index up = 0; up <= size; ++up) {
                if (up > 0) log_binomial += std::log(static_cast<double>(size - up + 1) / static_cast<double>(up));
                own.push_back(log_binomial + energy(within - between, up, size));
            }
            before_.push_back(earlier);
            earlier += size;
        }
        onward_.resize(members.size() + 1);
        for (Index up = 0; up <= variables; ++up) onward_.back().push_back(energy(between, up, variables));
        for (Index k = std::ssize(members) - 1; k > 0; --k) {
            for (Index up = 0; up <= before_[k]; ++up) onward_[k].push_back(given(k, up).log_total());
        }
    }

    /// The law of cluster k's count, given how many spins are up in the clusters before it.
    [[nodiscard]] LogWeights given(Index k, Index earlier_up) const {
        std::vector<double> logarithms = own_[k];
        for (Index up = 0; up < std::ssize(logarithms); ++up) logarithms[up] += onward_[k + 1][earlier_up + up];
        return LogWeights(std::move(logarithms));
    }

private:
    std::vector<std::vector<double>> own_;
    std::vector<Index> before_;
    /// [k][u]: the log weight of all ways to go on from cluster k, with u spins up before it.
    std::vector<std::vector<double>> onward_;
};

class IsingModel : public Model {
public:
    void declare(OptionSet& options) override {
        constexpr double strongest = 1e6;  // far past order, and the energies stay finite
        size_.declare(options);
        options.add("within", within_, "coupling inside clusters, the paper's beta (default: 1.25 K)")
            .at_least(-strongest)
            .at_most(strongest);
        options.add("between", between_, "coupling between clusters, the paper's alpha")
            .at_least(-strongest)
            .at_most(strongest);
    }

    [[nodiscard]] Simulation draw(const Context& context) const override {
        const Partition clusters = size_.equal_clusters();
        const std::vector<std::vector<Index>> members = clusters.members();
        // A cluster orders itself once `within` passes K; below that, correlations vanish as 1/p.
        constexpr double ordered = 1.25;
        const double within = within_.value_or(ordered * static_cast<double>(size_.clusters));
        const UpSpinCounts counts(members, size_.variables, within, between_);
        Matrix spins(size_.samples, size_.variables);
        parallel_for(size_.samples, context.threads, [&](Index sample) {
            Random random(context.seed, "spins", sample);
            Index earlier_up = 0;
            for (Index k = 0; k < std::ssize(members); ++k) {
                const Index up = counts.given(k, earlier_up).draw(random);
                const std::vector<Index> order = random.permutation(std::ssize(members[k]));
                for (Index i = 0; i < std::ssize(order); ++i) spins(sample, members[k][i]) = order[i] < up ? 1 : -1;
                earlier_up += up;
            }
        });
        return simulation_of(std::move(spins), clusters);
    }

private:
    ModelSize size_;
    std::optional<double> within_;
    double between_ = 0;
};

}  // namespace

std::unique_ptr<Model> make_ising_model() { return std::make_unique<IsingModel>(); }

}  // namespace covey
