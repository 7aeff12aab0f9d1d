#include "io/read/loading.hpp"

#include "core/large_matrix.hpp"
#include "core/text.hpp"
#include "parallel/network.hpp"
#include "parallel/tasks.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>
#include <sys/mman.h>

#include <new>

namespace covey {
namespace {

/// Copies slabs of an array into their places in samples x chosen variables.
class SlabPlacer {
public:
    SlabPlacer(const ArraySource& source, const std::optional<std::vector<Index>>& chosen, Matrix& values, int threads)
        : source_(source), values_(values), threads_(threads) {
        if (!chosen) return;
        column_of_.assign(source.variable_count(), -1);
        for (Index column = 0; column < std::ssize(*chosen); ++column) column_of_[(*chosen)[column]] = column;
    }

    void place(Range rows, const MatrixView& slab) const {
        if (!source_.stores_samples_in_rows) {
            for (Index row = 0; row < rows.size(); ++row) {
                if (const Index column = column_at(rows.begin + row); column >= 0) values_.col(column) = slab.col(row);
            }
            return;
        }
        parallel_for(threads_, threads_, [&](Index part) {
            const Range positions = even_share(slab.rows(), part, threads_);
            // So few rows at a time that their cache lines last until the next variables need them.
            for (const Range tile : blocks_of(rows.size(), 64)) {
                for (Index position = positions.begin; position < positions.end; ++position) {
                    const Index column = column_at(position);
                    if (column < 0) continue;
                    values_.col(column).segment(rows.begin + tile.begin, tile.size()) =
                        slab.row(position).segment(tile.begin, tile.size());
                }
            }
        });
    }

    /// Whether any of these stored rows, each a variable, is chosen.
    [[nodiscard]] bool wants(Range rows) const {
        return std::ranges::any_of(indices_in(rows), [&](Index row) { return column_at(row) >= 0; });
    }

private:
    [[nodiscard]] Index column_at(Index position) const {
        const Index variable = source_.variable_at(position);
        return column_of_.empty() ? variable : column_of_[variable];
    }

    const ArraySource& source_;
    Matrix& values_;
    int threads_;
    std::vector<Index> column_of_;
};

/// Rows of unknown number, held in tiles. A tile goes back to the system as soon as it is copied out, and tiles are
/// copied in the order of the result's pages, so that both never exist in full.
class StagedRows {
public:
    explicit StagedRows(Index columns) : panels_(blocks_of(columns, std::max<Index>(8, ceil_div(columns, 16)))) {
        constexpr Index tile_cells = Index{1} << 16;
        tile_rows_ = std::max<Index>(16, tile_cells / panels_.front().size());
    }

    void append(const MatrixView& slab) {
        for (Index row = 0; row < slab.cols(); ++row, ++rows_) {
            if (rows_ % tile_rows_ == 0) add_tiles();
            for (std::size_t panel = 0; panel < panels_.size(); ++panel) {
                tile(rows_ / tile_rows_, panel).col(rows_ % tile_rows_) =
                    slab.col(row).segment(panels_[panel].begin, panels_[panel].size());
            }
        }
    }

    Matrix assemble(bool samples_in_rows) && {
        const Index columns = panels_.back().end;
        Matrix values = large_matrix(samples_in_rows ? rows_ : columns, samples_in_rows ? columns : rows_);
        const std::vector<Range> blocks = blocks_of(rows_, tile_rows_);
        for (std::size_t step = 0; step < tiles_.size(); ++step) {
            const std::size_t block = samples_in_rows ? step % blocks.size() : step / panels_.size();
            const std::size_t panel = samples_in_rows ? step / blocks.size() : step % panels_.size();
            const Range rows = blocks[block];
            const Range fields = panels_[panel];
            const auto filled = tile(static_cast<Index>(block), panel).leftCols(rows.size());
            if (samples_in_rows) {
                for (const Range strip : blocks_of(rows.size(), 64)) {
                    values.block(rows.begin + strip.begin, fields.begin, strip.size(), fields.size()) =
                        filled.middleCols(strip.begin, strip.size()).transpose();
                }
            } else {
                values.block(fields.begin, rows.begin, fields.size(), rows.size()) = filled;
            }
            tiles_[block * panels_.size() + panel].reset();
        }
        return values;
    }

private:
    struct Unmap {
        std::size_t bytes;
        void operator()(double* cells) const { munmap(cells, bytes); }
    };

    // malloc would keep freed blocks of this size for itself.
    void add_tiles() {
        // Once the table has proved long, one call that maps all pages beats a fault for each.
        const int flags = MAP_PRIVATE | MAP_ANONYMOUS | (rows_ > 0 ? MAP_POPULATE : 0);
        for (const Range panel : panels_) {
            const std::size_t bytes = panel.size() * tile_rows_ * sizeof(double);
            void* cells = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, flags, -1, 0);
            if (cells == MAP_FAILED) throw std::bad_alloc();
            tiles_.emplace_back(static_cast<double*>(cells), Unmap{bytes});
        }
    }

    Eigen::Map<Matrix> tile(Index block, std::size_t panel) {
        return {tiles_[block * panels_.size() + panel].get(), panels_[panel].size(), tile_rows_};
    }

    std::vector<Range> panels_;
    Index tile_rows_ = 0;
    Index rows_ = 0;
    std::vector<std::unique_ptr<double, Unmap>> tiles_;
};

/// The size of a text's matrix shows only at its end, but one far beyond the budget shows early.
void refuse_if_too_long(const Source& source, const Context& context) {
    constexpr std::string_view remedy =
        "raise --memory, or turn the file into HDF5 with 'covey convert', from which tall data stream and variables "
        "can be chosen";
    const auto cells = static_cast<double>(source.rows * source.columns);
    const double budget = static_cast<double>(context.memory_bytes) / sizeof(double);
    const double share = source.share_read();
    const std::string rows_so_far = "the first " + counted(source.rows, "row");
    if (share > 0 && cells > budget / 32 && cells / share > 2 * budget) {
        require_memory_for(cells / share,
                           fmt::format("{}: judging by {}, the numbers", source.description.name, rows_so_far), remedy,
                           context);
    }
    require_memory_for(cells, source.description.name + ": " + rows_so_far, remedy, context);
}

Matrix read_sequentially(Source& source, const Context& context) {
    const Stage stage(context, "parsing");
    StagedRows staged(source.columns);
    for (Matrix slab; source.next_slab(slab);) {
        refuse_if_too_long(source, context);
        staged.append(slab);
        stage.advance(source.share_read());
    }
    return std::move(staged).assemble(source.stores_samples_in_rows);
}

void broadcast_description(Description& description, const Communicator& comm) {
    using Texts = std::vector<std::string>;
    const auto lists = std::to_array<std::pair<const char*, Texts*>>({{"variables", &description.variable_names},
                                                                      {"samples", &description.sample_names},
                                                                      {"left_out", &description.left_out},
                                                                      {"reasons", &description.left_out_reasons},
                                                                      {"ruled_out", &description.variable_reasons},
                                                                      {"notes", &description.notes},
                                                                      {"warnings", &description.warnings}});
    Record record;
    for (const auto& [key, list] : lists) record.set(key, std::move(*list));
    record.set("name", description.name).set("format", description.format).set("shape", description.shape);
    record.set("in_rows", description.variables_in_rows).set("counts", description.holds_counts);
    for (std::size_t mode = 0; mode < description.level_names.size(); ++mode) {
        record.set(std::to_string(mode), description.level_names[mode]);
    }
    comm.broadcast(record);
    comm.broadcast(description.annotations);
    comm.broadcast(description.guessed);
    for (const auto& [key, list] : lists) *list = record.get<Texts>(key);
    description.name = record.get<std::string>("name");
    description.format = record.get<std::string>("format");
    description.shape = record.get<std::vector<Index>>("shape");
    description.variables_in_rows = record.get<bool>("in_rows");
    description.holds_counts = record.get<bool>("counts");
    description.level_names.clear();
    for (std::size_t mode = 0; mode < description.shape.size(); ++mode) {
        description.level_names.push_back(record.get<Texts>(std::to_string(mode)));
    }
}

void broadcast_cells(MatrixRef cells, int root, const Communicator& comm) {
    comm.broadcast(std::as_writable_bytes(std::span(cells.data(), cells.size())), root);
}

Matrix room_for(const ArraySource& source, Index variables, const Context& context) {
    const Index samples = source.sample_count();
    const Index most = context.comm.max(variables);
    require_memory_for(static_cast<double>(samples) * static_cast<double>(most),
                       fmt::format("{}: {} x {} numbers", source.description.name, samples, most),
                       "raise --memory, or keep fewer variables with --select or --most-variable", context);
    return large_matrix(samples, variables);
}

void read_own_rows(ArraySource& source, const std::vector<Index>& own, Matrix& values, const Context& context) {
    const SlabPlacer placer(source, own, values, context.threads);
    context.comm.agree([&] {
        Matrix slab;
        for (const Range rows : source.slabs()) {
            if (!placer.wants(rows)) continue;
            slab.resize(source.columns, rows.size());
            source.read(rows, slab);
            placer.place(rows, slab);
        }
    });
}

/// Writes rows into a matrix several at a time, since one alone would fetch a cache line for each cell.
class RowWriter {
public:
    explicit RowWriter(Matrix& values) : values_(values), waiting_(values.cols(), most_waiting) {}

    /// `slab` has a column for each of the rows.
    void add(Range rows, const Matrix& slab) {
        for (Index i = 0; i < rows.size(); ++i) {
            waiting_.col(std::ssize(rows_)) = slab.col(i);
            rows_.push_back(rows.begin + i);
            if (std::ssize(rows_) == most_waiting) flush();
        }
    }

    void flush() {
        for (Index column = 0; column < values_.cols(); ++column) {
            for (Index i = 0; i < std::ssize(rows_); ++i) values_(rows_[i], column) = waiting_(column, i);
        }
        rows_.clear();
    }

private:
    static constexpr Index most_waiting = 16;

    Matrix& values_;
    Matrix waiting_;
    std::vector<Index> rows_;
};

/// The ranks read slabs of samples in turn, and send each other rank its variables.
void exchange_slabs(ArraySource& source, const std::vector<std::span<const Index>>& of_rank, Matrix& values,
                    const Communicator& comm) {
    std::vector<Index> position_of(source.variable_count());
    for (Index position = 0; position < source.variable_count(); ++position)
        position_of[source.variable_at(position)] = position;
    const std::vector<Range> slabs = source.slabs();
    Matrix slab;
    Matrix sent;
    Matrix received;
    RowWriter writer(values);
    for (const Range round : blocks_of(std::ssize(slabs), comm.size())) {
        const auto rows_of = [&](int rank) { return rank < round.size() ? slabs[round.begin + rank] : Range(); };
        slab.resize(source.columns, rows_of(comm.rank()).size());
        comm.agree([&] {
            if (slab.size() > 0) source.read(rows_of(comm.rank()), slab);
        });
        for (int step = 0; step < comm.size(); ++step) {
            const int receiver = (comm.rank() + step) % comm.size();
            const int sender = (comm.rank() + comm.size() - step) % comm.size();
            sent.resize(std::ssize(of_rank[receiver]), slab.cols());
            for (Index row = 0; row < slab.cols(); ++row) {
                std::ranges::transform(of_rank[receiver], sent.col(row).data(),
                                       [&](Index variable) { return slab(position_of[variable], row); });
            }
            if (step > 0) {
                received.resize(values.cols(), rows_of(sender).size());
                network()->exchange(*comm.handle(), std::span(sent.data(), sent.size()), receiver,
                                    std::span(received.data(), received.size()), sender);
                Communicator::count_sent(sent.size() * Index{sizeof(double)});
            }
            writer.add(rows_of(sender), step > 0 ? received : sent);
        }
    }
    writer.flush();
}

}  // namespace

std::unique_ptr<ArraySource> open_on_all_ranks(const std::filesystem::path& path, const SourceRequest& request,
                                               const Context& context) {
    // A file that some rank cannot see, as on a node's own disk, is left to the coordinator.
    bool visible = false;
    context.comm.agree([&] { visible = is_array_file(path); });
    if (context.comm.any(!visible)) return nullptr;
    std::unique_ptr<ArraySource> source;
    context.comm.agree([&] { source = open_array(path, path.string(), request); });
    return source;
}

Matrix read_array(ArraySource& source, const std::optional<std::vector<Index>>& chosen, const Context& context) {
    const Communicator& comm = context.comm;
    Matrix values = room_for(source, chosen ? std::ssize(*chosen) : source.variable_count(), context);
    const SlabPlacer placer(source, chosen, values, context.threads);
    const std::vector<Range> slabs = source.slabs();
    Matrix own(source.columns, slabs.front().size());
    Matrix received(source.columns, comm.size() > 1 ? own.cols() : 0);
    source.share(comm);
    for (const Range round : blocks_of(std::ssize(slabs), comm.size())) {
        const Index mine = round.begin + comm.rank();
        comm.agree([&] {
            if (mine < round.end) source.read(slabs[mine], own.leftCols(slabs[mine].size()));
        });
        for (Index index = round.begin; index < round.end; ++index) {
            auto slab = (index == mine ? own : received).leftCols(slabs[index].size());
            broadcast_cells(slab, static_cast<int>(index - round.begin), comm);
            if (index != mine) placer.place(slabs[index], slab);
        }
        if (mine < round.end) placer.place(slabs[mine], own.leftCols(slabs[mine].size()));
    }
    source.share(Communicator());
    return values;
}

Share read_share(ArraySource& source, const std::vector<Index>& chosen, const Context& context) {
    const Communicator& comm = context.comm;
    const Placement placement(comm, std::ssize(chosen), piece_width(source.sample_count()));
    Share share{{}, runs_of(placement)};
    std::vector<std::span<const Index>> of_rank;
    for (int rank = 0; rank < comm.size(); ++rank)
        of_rank.push_back(std::span(chosen).subspan(placement.of(rank).begin, placement.of(rank).size()));
    const std::span<const Index> own = of_rank[comm.rank()];
    share.values = room_for(source, std::ssize(own), context);
    source.share(comm);
    if (source.stores_samples_in_rows) {
        exchange_slabs(source, of_rank, share.values, comm);
    } else {
        read_own_rows(source, {own.begin(), own.end()}, share.values, context);
    }
    source.share(Communicator());
    return share;
}

LoadedFile read_on_coordinator(const std::filesystem::path& path, const SourceRequest& request,
                               const Context& context) {
    const Communicator& comm = context.comm;
    LoadedFile file;
    comm.on_coordinator([&] {
        const Context alone{
            .threads = context.threads, .memory_bytes = context.memory_bytes, .progress = context.progress};
        const std::unique_ptr<Source> source = open_source(path, request);
        auto* array = dynamic_cast<ArraySource*>(source.get());
        file.values = array != nullptr ? read_array(*array, std::nullopt, alone) : read_sequentially(*source, alone);
        file.description = std::move(source->description);
    });
    if (comm.size() == 1) return file;
    broadcast_description(file.description, comm);
    const Index samples = comm.max(file.values.rows());
    file.values.resize(samples, comm.max(file.values.cols()));
    broadcast_cells(file.values, 0, comm);
    return file;
}

std::optional<DealtFile> deal_table(const std::filesystem::path& path, const SourceRequest& request,
                                    const Context& context) {
    const Communicator& comm = context.comm;
    std::unique_ptr<Source> source;
    comm.on_coordinator([&] { source = open_source(path, request); });
    if (comm.any(dynamic_cast<ArraySource*>(source.get()) != nullptr)) return std::nullopt;
    const Stage stage(context, "parsing");
    const bool by_sample = comm.any(source && source->stores_samples_in_rows);
    const Index fields = comm.max(source ? source->columns : 0);
    // With a sample in each row a rank keeps some fields of every slab, and otherwise every field of some slabs.
    const Range kept = by_sample ? even_share(fields, comm.rank(), comm.size()) : Range{0, fields};
    DealtFile file;
    for (int rank = 0; by_sample && rank < comm.size(); ++rank)
        file.share.runs.push_back({rank, even_share(fields, rank, comm.size()).size()});
    StagedRows staged(std::max<Index>(1, kept.size()));
    Index rows = 0;
    for (Matrix slab;;) {
        bool has_more = false;
        comm.on_coordinator([&] {
            has_more = source->next_slab(slab);
            refuse_if_too_long(*source, {.memory_bytes = context.memory_bytes * comm.size()});
            stage.advance(source->share_read());
        });
        if (!comm.any(has_more)) break;
        slab.resize(fields, comm.max(source ? slab.cols() : 0));
        broadcast_cells(slab, 0, comm);
        rows += slab.cols();
        if (!by_sample)
            file.share.runs.push_back({static_cast<int>(file.share.runs.size() % comm.size()), slab.cols()});
        if (by_sample ? kept.size() > 0 : file.share.runs.back().holder == comm.rank())
            staged.append(slab.middleRows(kept.begin, kept.size()));
    }
    file.share.values = kept.size() > 0 ? std::move(staged).assemble(by_sample) : Matrix(rows, 0);
    if (source) file.description = std::move(source->description);
    broadcast_description(file.description, comm);
    return file;
}

}  // namespace covey
