#pragma once

#include "parallel/columns/shares.hpp"
#include "parallel/columns/sparse_column.hpp"

namespace covey {

class Basis;

/// A matrix that is read by columns: dense or sparse, whole on this rank or shared out, stored or worked out from
/// another as it is read. Its numbers depend on none of that. Copies share it, and nothing changes it.
///
/// A rank can read only the columns that it has at hand, on any thread. Those of other ranks come by the calls that are
/// marked collective, which cost nothing where the columns are not shared out.
class Columns {
public:
    using Reader = Shares<double>::Reader;
    using Visitor = std::function<void(Index position, const Eigen::Ref<const Vector>&)>;

    explicit Columns(Matrix whole = {}) : Columns(Shares<double>(std::move(whole))) {}
    explicit Columns(Shares<double> stored);
    Columns(Index rows, Placement placement, Reader read);
    /// `density` is the share of the cells that are stored, as far as it is known. With a `basis`, every column has a
    /// trend.
    Columns(Index rows, Placement placement, SparseReader read, double density,
            std::shared_ptr<const Basis> basis = {});

    [[nodiscard]] Index rows() const { return rows_; }
    [[nodiscard]] Index cols() const { return placement_.size(); }
    [[nodiscard]] const Placement& placement() const { return placement_; }
    [[nodiscard]] const Communicator& owners() const { return placement_.owners(); }
    [[nodiscard]] bool is_shared_out() const { return owners().size() > 1; }
    [[nodiscard]] bool is_sparse() const { return read_sparse_ != nullptr; }
    [[nodiscard]] bool is_stored() const { return stored_ != nullptr; }
    [[nodiscard]] double density() const { return density_; }
    /// What a column takes once it is fetched.
    [[nodiscard]] double column_bytes() const;
    /// That of the sparse columns' trends, or null if they have none.
    [[nodiscard]] const Basis* basis() const { return basis_.get(); }
    /// The squared lengths of all columns, where they are known without a pass; otherwise null.
    [[nodiscard]] const std::shared_ptr<const Vector>& known_squares() const { return squares_; }

    void read(std::span<const Index> columns, MatrixRef out) const;
    [[nodiscard]] Matrix gather(std::span<const Index> columns) const;
    /// The columns where they are stored, or else in `buffer`.
    [[nodiscard]] MatrixView view(Range columns, Matrix& buffer) const;
    /// Only if `is_sparse`.
    [[nodiscard]] SparseColumns gather_sparse(std::span<const Index> columns) const { return (*read_sparse_)(columns); }
    /// Passes each column with its position in the list, in order, through a bounded buffer.
    void for_each(std::span<const Index> columns, const Visitor& visit) const;

    // These copy nothing.
    /// Rows may repeat.
    [[nodiscard]] Columns with_rows(std::vector<Index> rows) const;
    /// ((x - origin) - mean) * scale for each column, leaving out the steps whose vectors are empty.
    [[nodiscard]] Columns shifted(Vector origins, Vector means, Vector scales) const;
    [[nodiscard]] Columns scaled(Vector scales) const { return shifted({}, {}, std::move(scales)); }
    /// Each column less the basis times its own column of coefficients. Sparse columns without a trend stay sparse.
    [[nodiscard]] Columns less(std::shared_ptr<const Basis> basis, Matrix coefficients) const;
    /// Dense columns, each of which `change` rewrites as it is read.
    [[nodiscard]] Columns changed(std::function<void(Index column, Eigen::Ref<Vector>)> change) const;
    /// Sparse columns of the same kind, from another reader.
    [[nodiscard]] Columns read_by(SparseReader read) const {
        return {rows_, placement_, std::move(read), density_, basis_};
    }
    [[nodiscard]] Columns with_squares(std::shared_ptr<const Vector> squares) &&;

    // These are collective over the owners. Their lists may be in any order, and may repeat.
    /// The same columns, of which this rank has those at hand that it names.
    [[nodiscard]] Columns fetched(std::vector<Index> wanted, int threads = 1) const;
    /// The same where all ranks name the same ones.
    [[nodiscard]] Columns broadcast(std::vector<Index> wanted, int threads = 1) const;
    /// Those of one list as a matrix on every rank.
    [[nodiscard]] Matrix gather_on_all(const std::vector<Index>& columns) const;
    [[nodiscard]] Matrix whole() const { return gather_on_all(indices(cols())); }
    /// As `whole`, without a copy where that can be.
    [[nodiscard]] Matrix release() &&;
    /// Fetches this rank's list a few megabytes at a time, and passes each stretch of it with its columns at hand.
    void fetch_in_turn(std::span<const Index> wanted, const std::function<void(Range, const Columns&)>& visit) const;
    /// `for_each` by that means.
    void for_each_fetched(std::span<const Index> wanted, const Visitor& visit) const;
    /// On a grid of their own. Only those that change their owner are copied.
    [[nodiscard]] Columns with_columns(std::vector<Index> columns, int threads = 1) const;

private:
    Index rows_;
    Placement placement_;
    double density_ = 1;
    std::shared_ptr<const Basis> basis_;
    std::shared_ptr<const Vector> squares_;
    // One of these is set.
    std::shared_ptr<Shares<double>> stored_;
    std::shared_ptr<const Reader> read_;
    std::shared_ptr<const SparseReader> read_sparse_;
};

/// This rank's part of the chosen columns, were they placed so. Collective over the owners of `columns`.
Matrix regrouped(const Columns& columns, std::span<const Index> chosen, const Placement& placement);

}  // namespace covey
