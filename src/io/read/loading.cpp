#include "io/read/loading.hpp"

#include "core/large_matrix.hpp"
#include "core/picked.hpp"
#include "core/text.hpp"
#include "parallel/network.hpp"
#include "parallel/tasks.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>
#include <sys/mman.h>

#include <new>

namespace covey {
namespace {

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

/// Each rank reads the slabs that hold a variable of its own.
void deal_stored_variables(ArraySource& source, std::span<const Index> own, const CellTaker& take, const Stage& stage,
                           const Communicator& comm) {
    const std::vector<Index> places_of_variables = places_among({own.begin(), own.end()}, source.rows);
    std::vector<Index> place_of(source.rows);
    for (Index row = 0; row < source.rows; ++row) place_of[row] = places_of_variables[source.variable_at(row)];
    comm.agree([&] {
        Matrix slab;
        Index done = 0;
        for (const Range rows : source.slabs()) {
            const auto places = std::span(place_of).subspan(rows.begin, rows.size());
            if (std::ranges::max(places) < 0) continue;
            slab.resize(source.columns, rows.size());
            source.read(rows, slab);
            for (Index row = 0; row < rows.size(); ++row) {
                if (places[row] < 0) continue;
                take.variable(places[row], slab.col(row));
                ++done;
            }
            stage.advance(static_cast<double>(done) / static_cast<double>(own.size()));
        }
    });
}

/// The ranks read slabs of samples in turn, and send each other rank its variables.
void deal_stored_samples(ArraySource& source, std::vector<Index> positions, const Placement& placement,
                         const CellTaker& take, const Stage& stage) {
    const Communicator& comm = placement.owners();
    if (!source.has_variables_in_order()) {
        std::vector<Index> position_of(source.columns);
        for (Index position = 0; position < source.columns; ++position)
            position_of[source.variable_at(position)] = position;
        for (Index& variable : positions) variable = position_of[variable];
    }
    const bool takes_slabs =
        comm.size() == 1 && std::ssize(positions) == source.columns && source.has_variables_in_order();
    const std::vector<Range> slabs = source.slabs(comm.size());
    Matrix slab;
    Matrix sent;
    Matrix own;
    for (const Range round : blocks_of(std::ssize(slabs), comm.size())) {
        const Range samples{slabs[round.begin].begin, slabs[round.end - 1].end};
        const auto rows_of = [&](int rank) {
            return rank < round.size() ? slabs[round.begin + rank] : Range{samples.end, samples.end};
        };
        const auto pick_for = [&](int rank, MatrixRef out) {
            const auto wanted = std::span(positions).subspan(placement.of(rank).begin, out.rows());
            for (Index row = 0; row < slab.cols(); ++row)
                std::ranges::transform(wanted, out.col(row).data(), [&](Index at) { return slab(at, row); });
        };
        const auto from = [&](int rank) {
            return own.middleCols(rows_of(rank).begin - samples.begin, rows_of(rank).size());
        };
        comm.agree([&] {
            slab.resize(source.columns, rows_of(comm.rank()).size());
            if (slab.size() > 0) source.read(rows_of(comm.rank()), slab);
            if (takes_slabs) return;
            own.resize(placement.own().size(), samples.size());
            pick_for(comm.rank(), from(comm.rank()));
        });
        for (int step = 1; step < comm.size(); ++step) {
            const int receiver = (comm.rank() + step) % comm.size();
            const int sender = (comm.rank() + comm.size() - step) % comm.size();
            sent.resize(placement.of(receiver).size(), slab.cols());
            pick_for(receiver, sent);
            network()->exchange(*comm.handle(), std::span(sent.data(), sent.size()), receiver,
                                std::span(from(sender).data(), from(sender).size()), sender);
            Communicator::count_sent(sent.size() * Index{sizeof(double)});
        }
        comm.agree([&] { take.samples(samples, takes_slabs ? slab : own); });
        stage.advance(static_cast<double>(samples.end) / static_cast<double>(source.rows));
    }
}

void copy_transposed(const Matrix& cells, MatrixRef out, int threads) {
    parallel_for(threads, threads, [&](Index part) {
        // So few rows at a time that their cache lines last until the next variables need them.
        for (const Range tile : blocks_of(cells.cols(), 64)) {
            const Range columns = even_share(cells.rows(), part, threads);
            for (Index column = columns.begin; column < columns.end; ++column)
                out.col(column).segment(tile.begin, tile.size()) = cells.row(column).segment(tile.begin, tile.size());
        }
    });
}

std::span<std::byte> bytes_in(Matrix& cells) { return std::as_writable_bytes(std::span(cells.data(), cells.size())); }

/// `source` is open on the coordinator, which parses it and sends each slab to all.
Share deal_table(Source* source, const Communicator& owners, const Context& context) {
    const Communicator& comm = context.comm;
    const Stage stage(context, "parsing");
    const bool by_sample = comm.any(source != nullptr && source->stores_samples_in_rows);
    const Index fields = comm.max(source != nullptr ? source->columns : 0);
    // With a sample in each row a rank keeps some fields of every slab, and otherwise every field of some slabs.
    const Range kept = by_sample ? even_share(fields, owners.rank(), owners.size()) : Range{0, fields};
    Share share;
    for (int rank = 0; by_sample && rank < owners.size(); ++rank)
        share.runs.push_back({rank, even_share(fields, rank, owners.size()).size()});
    StagedRows staged(std::max<Index>(1, kept.size()));
    Index rows = 0;
    for (Matrix slab;;) {
        bool has_more = false;
        comm.on_coordinator([&] {
            has_more = source->next_slab(slab);
            refuse_if_too_long(*source, {.memory_bytes = context.memory_bytes * owners.size()});
            stage.advance(source->share_read());
        });
        if (!comm.any(has_more)) break;
        slab.resize(fields, comm.max(source != nullptr ? slab.cols() : 0));
        comm.broadcast(bytes_in(slab));
        rows += slab.cols();
        if (!by_sample) share.runs.push_back({static_cast<int>(share.runs.size() % owners.size()), slab.cols()});
        if (by_sample ? kept.size() > 0 : share.runs.back().holder == owners.rank())
            staged.append(slab.middleRows(kept.begin, kept.size()));
    }
    share.values = kept.size() > 0 ? std::move(staged).assemble(by_sample) : Matrix(rows, 0);
    return share;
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

void deal_array(ArraySource& source, const std::vector<Index>& chosen, const Placement& placement,
                const CellTaker& take, const Stage& stage) {
    source.share(placement.owners());
    if (source.stores_samples_in_rows) {
        deal_stored_samples(source, chosen, placement, take, stage);
    } else {
        deal_stored_variables(source, std::span(chosen).subspan(placement.own().begin, placement.own().size()), take,
                              stage, placement.owners());
    }
    source.share(Communicator());
}

Share read_share(ArraySource& source, const std::vector<Index>& chosen, const Communicator& owners,
                 const Context& context) {
    const Index samples = source.sample_count();
    const Placement readers(context.comm, std::ssize(chosen), piece_width(samples));
    const Placement held = readers.among(owners);
    const Index most = context.comm.max(held.own().size());
    require_memory_for(static_cast<double>(samples) * static_cast<double>(most),
                       fmt::format("{}: {} x {} numbers", source.description.name, samples, most),
                       "raise --memory, or keep fewer variables with --select or --most-variable", context);
    Matrix values = large_matrix(samples, held.own().size());
    auto own = values.middleCols(readers.own().begin - held.own().begin, readers.own().size());
    const CellTaker take{[&](Index place, const Eigen::Ref<const Vector>& cells) { own.col(place) = cells; },
                         [&](Range rows, const Matrix& cells) {
                             copy_transposed(cells, own.middleRows(rows.begin, rows.size()), context.threads);
                         }};
    deal_array(source, chosen, readers, take, Stage(context.quiet(), ""));
    if (owners.size() == 1)
        context.comm.gather_in_place(bytes_in(values), readers.byte_parts(samples * sizeof(double)));
    return {std::move(values), runs_of(held)};
}

DealtFile read_on_coordinator(const std::filesystem::path& path, const SourceRequest& request,
                              const Communicator& owners, const Context& context) {
    const Communicator& comm = context.comm;
    std::unique_ptr<Source> source;
    DealtFile file;
    comm.on_coordinator([&] {
        source = open_source(path, request);
        if (auto* array = dynamic_cast<ArraySource*>(source.get())) {
            file.share = read_share(*array, indices(array->variable_count()), {},
                                    {.threads = context.threads, .memory_bytes = context.memory_bytes});
        }
    });
    if (const Index variables = comm.max(file.share.values.cols()); variables > 0) {
        file.share.runs = {{0, variables}};
        file.share.values.resize(comm.max(file.share.values.rows()), owners.is_coordinator() ? variables : 0);
        if (owners.size() == 1) comm.broadcast(bytes_in(file.share.values));
    } else {
        file.share = deal_table(source.get(), owners, context);
    }
    if (source) file.description = std::move(source->description);
    if (comm.size() > 1) broadcast_description(file.description, comm);
    return file;
}

}  // namespace covey
