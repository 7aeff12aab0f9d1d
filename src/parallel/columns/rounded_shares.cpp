#include "parallel/columns/rounded_shares.hpp"

#include <cmath>
#include <mutex>

namespace covey {

RoundedShares::RoundedShares(const Columns& units, int threads) : rows(units.rows()) {
    constexpr double loss_step = 0x1p-40;  // ranks compare whole numbers
    std::mutex mutex;
    Index loss = 0;
    const auto round = [&](Range piece, Eigen::Ref<RoundedColumns> out) {
        Matrix buffer;
        const double own = round_columns(units.view(piece, buffer), out);
        const std::scoped_lock lock(mutex);
        loss = std::max(loss, static_cast<Index>(std::ceil(own / loss_step)));
    };
    words = Shares<std::int32_t>::filled(rounded_height(rows), units.placement(), threads, round);
    error = rounded_product_error(loss_step * static_cast<double>(units.owners().max(loss)), rows);
}

Columns RoundedShares::unrounded() const {
    const auto read = [all = words](std::span<const Index> chosen, MatrixRef out) {
        for (Index i = 0; i < out.cols(); ++i)
            unround_columns(all.view({chosen[i], chosen[i] + 1}), out.middleCols(i, 1));
    };
    return Columns(rows, words.placement(), read)
        .with_squares(std::make_shared<const Vector>(Vector::Ones(words.cols())));
}

}  // namespace covey
