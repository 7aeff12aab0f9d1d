#include "methods/factor/probes.hpp"

#include "methods/factor/heavy_tails.hpp"

#include <mutex>

namespace covey {

void visit_correlations(const Columns& centred, const std::vector<Index>& probes, const Context& context,
                        const CorrelationVisitor& visit) {
    if (probes.empty()) return;
    const Columns units = unit_columns(centred, false, context.threads);
    std::vector<std::mutex> locks(probes.size());
    for (const Range some : pieces_of(centred.is_sparse() ? 1 : centred.rows(), std::ssize(probes))) {
        const std::vector<Index> chosen(probes.begin() + some.begin, probes.begin() + some.end);
        const Multiplier multiplier(units.broadcast(chosen, context.threads), chosen);
        visit_own_pieces(units, context, [&](Range piece) {
            Matrix correlations = multiplier(units, indices_in(piece)).transpose();
            for (Index probe = some.begin; probe < some.end; ++probe) {
                auto column = correlations.col(probe - some.begin);
                if (piece.contains(probes[probe])) column[probes[probe] - piece.begin] = 0;
                const std::scoped_lock lock(locks[probe]);
                visit(probe, piece, column);
            }
        });
    }
}

Vector largest_correlations(const Columns& centred, const std::vector<Index>& probes, const Context& context,
                            const Vector& kurtoses) {
    Vector largest = Vector::Zero(std::ssize(probes));
    visit_correlations(centred, probes, context,
                       [&](Index probe, Range variables, const Eigen::Ref<const Vector>& correlations) {
                           for (Index a = variables.begin; a < variables.end; ++a) {
                               const double size = std::abs(correlations[a - variables.begin]);
                               if (size <= largest[probe]) continue;
                               const double product = kurtoses.size() > 0 ? kurtoses[probes[probe]] * kurtoses[a] : 0;
                               largest[probe] = std::max(largest[probe], normal_equivalent(size, product));
                           }
                       });
    const std::string own = Record().set_vector("largest", largest).to_bytes();
    for (const std::string& bytes : passing_ranks(centred, context).owners().all_gather(own))
        largest = largest.cwiseMax(Record::from_bytes(bytes).get_vector("largest"));
    return largest;
}

}  // namespace covey
