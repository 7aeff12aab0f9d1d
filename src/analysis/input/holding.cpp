#include "analysis/input/holding.hpp"

#include "io/read/loading.hpp"
#include "io/read/sparse_source.hpp"

#include <limits>

namespace covey {
namespace {

bool is_worth_sparsity(Index rows, Index columns, double density) {
    constexpr double densest = 0.25;  // beyond it, dense products are faster by far
    return density <= densest && sizeof(double) * static_cast<double>(rows * columns) > small_share_bytes &&
           rows < std::numeric_limits<std::int32_t>::max();
}

}  // namespace

bool may_load_in_shares(const InputOptions& options) {
    return options.holding != Holding::whole && options.kind == InputKind::data && options.stream != Presence::yes &&
           options.preparation.missing != MissingPolicy::pairwise;
}

bool is_worth_sharing(Index rows, Index columns, const InputOptions& options, const Context& context) {
    constexpr Index fewest_rows = 8;
    constexpr Index fewest_columns = 1024;
    constexpr Index fewest_cells = 1'000'000;
    return options.holding != Holding::whole && rows >= fewest_rows && columns >= fewest_columns &&
           rows * columns >= fewest_cells && context.comm.size() > 1;
}

bool may_keep_sparse(Index rows, Index columns, double density, const InputOptions& options) {
    const PreparationOptions& steps = options.preparation;
    const bool fills_zeros = steps.returns || steps.differences || steps.log_ratio;
    return options.holding == Holding::shares_or_sparse && may_load_in_shares(options) && !fills_zeros &&
           numeric_missing_codes(options.reading).empty() && is_worth_sparsity(rows, columns, density);
}

std::optional<double> density_if_kept_sparse(ArraySource& source, const InputOptions& options) {
    auto* sparse = dynamic_cast<SparseSource*>(&source);
    // Counting the entries may mean reading the file, so first ask whether any density would do.
    if (sparse == nullptr || !may_keep_sparse(source.sample_count(), source.variable_count(), 0, options))
        return std::nullopt;
    const double density =
        static_cast<double>(sparse->entry_count()) / static_cast<double>(source.rows * source.columns);
    if (!is_worth_sparsity(source.sample_count(), source.variable_count(), density)) return std::nullopt;
    return density;
}

std::optional<RawColumns> read_sparse(ArraySource& source, const InputOptions& options, const Context& context) {
    constexpr double entry_bytes = 20;  // while its column is put in order
    std::optional<double> density;
    context.comm.agree([&] { density = density_if_kept_sparse(source, options); });
    if (!density || entry_bytes * *density * static_cast<double>(source.rows * source.columns) / context.comm.size() >
                        static_cast<double>(context.memory_bytes))
        return std::nullopt;
    const Placement placement(context.comm, source.variable_count(), sparse_piece_width);
    std::optional<SparseColumns> own = read_sparse_share(dynamic_cast<SparseSource&>(source), placement);
    if (!own) return std::nullopt;
    return RawColumns(source.sample_count(), std::move(*own), runs_of(placement), context.comm);
}

Sample rehoused(Sample sample, const InputOptions& options, const Context& context) {
    const Columns& columns = sample.unadjusted();
    if (columns.is_sparse() && is_worth_sparsity(columns.rows(), columns.cols(), columns.density())) return sample;
    if (!sample.has_observations() || !is_worth_sharing(columns.rows(), columns.cols(), options, context))
        return columns.is_stored() && !columns.is_shared_out() ? sample : sample.gathered();
    if (columns.is_shared_out() && !columns.is_sparse()) return sample;
    return std::move(sample).shared_out(context.comm);
}

}  // namespace covey
