#include "scoring/edges.hpp"

namespace covey {

Record edge_scores(const Matrix& estimate, const Matrix& truth) {
    const auto pairs = [](const auto& marks) { return Index{(marks.count() - marks.matrix().diagonal().count()) / 2}; };
    const Index found = pairs(estimate.array() != 0);
    const Index present = pairs(truth.array() != 0);
    const Index shared = pairs(estimate.array() != 0 && truth.array() != 0);
    const auto ratio = [](Index part, Index whole) {
        return whole == 0 ? 1.0 : static_cast<double>(part) / static_cast<double>(whole);
    };
    Record scores;
    scores.set("edge_f1", ratio(2 * shared, found + present));
    scores.set("edge_precision", ratio(shared, found)).set("edge_recall", ratio(shared, present));
    scores.set("edges", found).set("true_edges", present);
    return scores;
}

Record graph_scores(const Matrix& estimate, const Matrix& truth) {
    Record scores = edge_scores(estimate, truth);
    scores.set("frobenius_error", (estimate - truth).norm());
    return scores;
}

}  // namespace covey
