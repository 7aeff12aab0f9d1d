#include "solvers/block_lanczos.hpp"

#include <utility>

namespace covey {
namespace {

void broadcast_matrix(MatrixRef values, const Communicator& comm, int root = 0) {
    comm.broadcast(std::as_writable_bytes(std::span(values.data(), values.size())), root);
}

/// Orthonormal blocks V, A V, A^2 V, ... with the matrix A in their basis.
class KrylovSpace {
public:
    /// Adds a block made from these vectors, and returns it.
    const Matrix& extend(Matrix vectors) {
        // Where A has too low a rank, the first round makes up directions, which the second puts right.
        for (int round = 0; round < 2; ++round) {
            for (const Matrix& block : blocks_) vectors.noalias() -= block * (block.transpose() * vectors);
            vectors = orthonormal_columns(std::move(vectors));
        }
        return blocks_.emplace_back(std::move(vectors));
    }

    /// Takes A times the last block, and says whether the leading eigenvalues have become steady.
    bool absorb(const Matrix& image) {
        constexpr double clear = 1.25;
        constexpr double tolerance = 1e-3;
        const Index width = image.cols();
        const Index size = width * std::ssize(blocks_);
        projection_.conservativeResizeLike(Matrix::Zero(size, size));
        for (Index i = 0; i < std::ssize(blocks_); ++i)
            projection_.block(i * width, size - width, width, width).noalias() = blocks_[i].transpose() * image;
        const Eigenpairs earlier = std::exchange(pairs_, largest_eigenpairs(projection_, width));
        if (earlier.values.size() == 0) return false;
        const auto values = pairs_.values.array();
        return (values <= clear * values[width - 1] || values - earlier.values.array() <= tolerance * values).all();
    }

    [[nodiscard]] Eigenpairs pairs() const {
        const Index width = pairs_.values.size();
        Matrix vectors = Matrix::Zero(blocks_.front().rows(), width);
        for (Index i = 0; i < std::ssize(blocks_); ++i)
            vectors.noalias() += blocks_[i] * pairs_.vectors.middleRows(i * width, width);
        return {pairs_.values, std::move(vectors)};
    }

private:
    std::vector<Matrix> blocks_;
    Matrix projection_;
    Eigenpairs pairs_;
};

}  // namespace

void broadcast_pairs(Eigenpairs& pairs, Index order, Index count, int root, const Communicator& comm) {
    pairs.values.resize(count);
    pairs.vectors.resize(order, count);
    broadcast_matrix(pairs.values, comm, root);
    broadcast_matrix(pairs.vectors, comm, root);
}

Eigenpairs solve_on_coordinator(Index order, Index count, const std::function<Eigenpairs()>& solve,
                                const Communicator& comm) {
    Eigenpairs pairs;
    comm.on_coordinator([&] { pairs = solve(); });
    broadcast_pairs(pairs, order, count, 0, comm);
    return pairs;
}

IteratedPairs leading_eigenpairs(Matrix start, const std::function<Matrix(const Matrix&)>& times,
                                 const Context& context) {
    // Fewer can end before a weak eigenvalue has risen out of the noise.
    constexpr Index fewest_steps = 5;
    const Index steps = std::min<Index>(8, start.rows() / start.cols());
    const Communicator& comm = context.comm;
    KrylovSpace space;
    Matrix block = std::move(start);
    bool is_steady = false;
    for (Index step = 1; step <= steps; ++step) {
        comm.on_coordinator([&] { block = space.extend(std::move(block)); });
        broadcast_matrix(block, comm);
        block = times(block);
        comm.on_coordinator([&] { is_steady = space.absorb(block); });
        is_steady = comm.any(comm.is_coordinator() && is_steady);
        if (is_steady && step >= fewest_steps) break;
    }
    return {solve_on_coordinator(
                block.rows(), block.cols(), [&] { return space.pairs(); }, comm),
            is_steady};
}

}  // namespace covey
