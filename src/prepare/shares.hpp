// Preparing data of which each rank holds only its own variables, dense or sparse. The numbers come out as those of
// observations.hpp, for dense data to the last bit. Everything here is collective.
#pragma once

#include "parallel/columns/passes.hpp"
#include "prepare/counts.hpp"
#include "prepare/observations.hpp"

namespace covey {

/// Whether `prepare_shares` can do these steps. The others need whole rows.
bool can_prepare_in_shares(const PreparationOptions& options);

/// Samples x held variables while they may still be changed.
class RawColumns {
public:
    RawColumns(Share share, const Owners& owners);
    RawColumns(Index rows, SparseColumns own, const Placement& placement);

    [[nodiscard]] const Columns& all() const { return all_; }

    /// Replaces the cells of the marked columns by `change(row, column, cell)`, which must leave sparse zeros alone.
    template <class Change>
    void change_cells(const std::vector<bool>& marked, int threads, const Change& change);

private:
    std::shared_ptr<Matrix> dense_;
    std::shared_ptr<SparseColumns> sparse_;
    std::vector<Index> own_;
    Columns all_;
};

/// A bounded part of the data that shows the symptoms of the whole: the first samples of some evenly spaced variables
/// and of the suspicious ones, and last the sum of all the others.
struct Excerpt {
    Matrix values;
    Variables variables;
};

Excerpt excerpt_of(const Columns& values, const Variables& variables, const Context& context);

struct PreparedShares {
    Columns columns;
    MissingReport missing;
};

/// `normalise_counts`, if there are depths, and then `prepare_observations`.
PreparedShares prepare_shares(RawColumns raw, Variables& variables, Description& description,
                              const PreparationOptions& options, const std::optional<Depths>& depths, Record& fitted,
                              const Context& context);

}  // namespace covey
