#pragma once

#include "association/sample.hpp"
#include "prepare/variables.hpp"

namespace covey {

/// Samples x held variables while they may still be changed. A rank holds all of them or only its own, densely or
/// sparse; dense numbers come out the same to the last bit either way. Every call that changes or sums them is
/// collective over their owners.
class RawColumns {
public:
    explicit RawColumns(Matrix whole);
    RawColumns(Share share, const Communicator& owners);
    RawColumns(Index rows, SparseColumns own, const std::vector<Share::Run>& runs, const Communicator& owners);

    /// Valid until the next change.
    [[nodiscard]] const Columns& all() const { return all_; }
    [[nodiscard]] Index rows() const { return all_.rows(); }
    [[nodiscard]] Index cols() const { return all_.cols(); }
    [[nodiscard]] const Communicator& comm() const { return all_.owners(); }

    /// The numbers, if they are dense and all here; otherwise null.
    [[nodiscard]] const Matrix* whole() const { return all_.is_shared_out() ? nullptr : dense_.get(); }

    /// Calls `visit` for this rank's columns in order, which must be dense.
    void visit_own(const std::function<void(Index column, const Eigen::Ref<const Vector>&)>& visit) const;

    /// Lets `change` rewrite each column, which must be dense.
    void change_columns(int threads, const std::function<void(Index column, Eigen::Ref<Vector>)>& change);

    /// Replaces each cell by `change(row, column, cell)`, which must leave sparse zeros alone.
    template <class Change>
    void change_cells(int threads, const Change& change) {
        change_own(threads, [&](Index place) {
            const Index column = own().begin + place;
            if (dense_) {
                for (Index row = 0; double& cell : dense_->col(place)) cell = change(row++, column, cell);
                return;
            }
            SparseColumn& cells = (*sparse_)[place];
            std::vector<double> values = *cells.values;
            for (Index i = 0; i < cells.filled(); ++i) values[i] = change((*cells.rows)[i], column, values[i]);
            cells.values = std::make_shared<const std::vector<double>>(std::move(values));
        });
    }

    /// Takes from each column its mean, and divides it by its deviation unless that is 0. No cell may change later.
    void standardise(const std::vector<Spread>& spreads, int threads);

    /// In this order, and in `description` too.
    void keep_samples(const std::vector<Index>& kept, Description& description);
    /// `Variables::release`, with the columns.
    void release(Variables& variables, bool keep_covariates = false);

    [[nodiscard]] std::vector<Spread> spreads(int threads) const;
    [[nodiscard]] std::vector<Index> missing_in_each_row() const { return missing_in_each_row(indices(cols())); }
    [[nodiscard]] std::vector<Index> missing_in_each_row(const std::vector<Index>& columns) const;

    /// Only if they are `whole`.
    [[nodiscard]] Matrix into_matrix() &&;
    /// No cell may be missing.
    [[nodiscard]] Sample into_sample(int threads) &&;

private:
    void change_own(int threads, const std::function<void(Index place)>& change);
    /// Moves the columns from where they lie to their places on the grid.
    void settle(Index rows, const std::vector<Share::Run>& runs, const Communicator& owners);
    [[nodiscard]] Range own() const { return all_.placement().own(); }

    /// One of these two is set.
    std::shared_ptr<Matrix> dense_;
    std::shared_ptr<SparseColumns> sparse_;

    Columns all_;
};

}  // namespace covey
