#include "analysis/data_sets.hpp"

#include "analysis/input/holding.hpp"
#include "analysis/input/memory_input.hpp"
#include "analysis/input/sample_units.hpp"
#include "association/adjustment.hpp"
#include "core/picked.hpp"
#include "core/text.hpp"
#include "prepare/sample_facts.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <set>
#include <unordered_map>

namespace covey {
namespace {

/// Two samples that are centred and scaled are 1 and -1, whatever they were.
constexpr Index fewest_samples_of_a_set = 3;

class DataSets {
public:
    void add(std::string name, Input input) {
        if (std::ranges::count(names_, name) > 0) throw InputError(fmt::format("{} is given twice; keep one", name));
        if (!input.sample.has_observations() || input.sample.sample_count() < fewest_samples_of_a_set) {
            throw InputError(
                fmt::format("{}: each of several data sets needs at least {} samples, and so --input-kind covariance "
                            "and --missing pairwise do not apply",
                            name, fewest_samples_of_a_set));
        }
        if (!inputs_.empty()) require_comparable_names(name, input);
        rows_.push_back({rows_.empty() ? 0 : rows_.back().end,
                         (rows_.empty() ? 0 : rows_.back().end) + input.sample.sample_count()});
        names_.push_back(std::move(name));
        inputs_.push_back(std::move(input));
    }

    Input pool(const InputOptions& options, const Context& context) && {
        match_variables(context);
        if (const auto count = options.preparation.most_variable) keep_most_variable(*count);
        const Index rows = rows_.back().end;
        const Index columns = std::ssize(pooled_.kept);
        const bool stays_sparse = options.holding == Holding::shares_or_sparse && are_sparse_counts();
        const Communicator owners =
            stays_sparse || is_worth_sharing(rows, columns, options, context) ? context.comm : Communicator();
        double cells = 0;
        for (const Input& input : inputs_)
            cells += (stays_sparse ? input.sample.unadjusted().column_bytes() / sizeof(double)
                                   : static_cast<double>(input.sample.row_count())) *
                     static_cast<double>(columns);
        require_memory_for(2 * cells / owners.size(), "joining the data sets",
                           "raise --memory, or choose variables with --most-variable", context);
        name_samples();
        describe();
        pooled_.sample_facts = inputs_.front().sample_facts;
        for (const Input& input : std::span(inputs_).subspan(1)) pooled_.sample_facts->append(*input.sample_facts);
        Adjustment adjustment = joint_adjustment(context.threads);
        RawColumns values = stays_sparse ? joined_sparse(adjustment, context) : joined(owners);
        pooled_.sample = std::move(values)
                             .into_sample(context.threads)
                             .adjusted(std::move(adjustment), context.threads)
                             .in_data_sets(rows_);
        pooled_.data_sets = names_;
        if (const std::string& unit = options.preparation.unit; !unit.empty()) adopt_units(unit, pooled_, context);
        context.note(fmt::format("Joined {}, each centred and scaled by itself: {} x {}{}.",
                                 counted(std::ssize(names_), "data set"), counted(rows_.back().end, "sample"),
                                 counted(std::ssize(pooled_.kept), "shared variable"),
                                 stays_sparse ? ", kept sparse" : ""));
        return std::move(pooled_);
    }

private:
    /// Each data set's own terms, which are its constant at least. Sets `deviations_`, by which they are scaled.
    Adjustment joint_adjustment(int threads) {
        std::vector<Design> designs;
        for (const Input& input : inputs_) {
            const Sample& sample = input.sample;
            const Adjustment* own = sample.adjustment();
            designs.push_back(own != nullptr ? own->design : Design(Matrix(sample.row_count(), 0)));
            deviations_.emplace_back((squared_lengths_of(sample.columns(), threads) / sample.row_count()).cwiseSqrt());
        }
        Adjustment joint{Design::stacked(designs), {}, true};
        Index first = 1;
        for (std::size_t set = 0; set < inputs_.size(); first += designs[set++].size()) {
            const Adjustment* own = inputs_[set].sample.adjustment();
            joint.of_counts = joint.of_counts && own != nullptr && own->of_counts;
            if (own == nullptr) continue;
            if (joint.coefficients.size() == 0)
                joint.coefficients.setZero(joint.design.size(), std::ssize(pooled_.kept));
            for (Index place = 0; const Index column : picked(columns_[set], pooled_.kept))
                joint.coefficients.col(place++).segment(first, own->design.size()) =
                    own->coefficients.col(column) / deviations_[set][column];
        }
        return joint;
    }

    /// Uses up the data sets' samples.
    RawColumns joined(const Communicator& owners) {
        const Placement placement(owners, std::ssize(pooled_.kept), piece_width(rows_.back().end));
        Share share{{}, runs_of(placement)};
        const std::vector<Index> own = indices_in(placement.own());
        share.values.resize(rows_.back().end, std::ssize(own));
        for (std::size_t set = 0; set < inputs_.size(); ++set) {
            std::vector<Index> columns;
            for (const Index column : own) columns.push_back(columns_[set][pooled_.kept[column]]);
            inputs_[set].sample.unadjusted().for_each_fetched(
                columns, [&](Index place, const Eigen::Ref<const Vector>& cells) {
                    share.values.col(place).segment(rows_[set].begin, cells.size()) =
                        cells / deviations_[set][columns[place]];
                });

            inputs_[set].sample = {};
        }
        return {std::move(share), owners};
    }

    /// Only residuals of counts go unranked, and so do not mind where the zeros of each data set stand.
    [[nodiscard]] bool are_sparse_counts() const {
        const auto is_of_counts = [](const Input& input) {
            return input.sample.adjustment() != nullptr && input.sample.adjustment()->of_counts;
        };
        const auto is_sparse = [](const Input& input) { return input.sample.unadjusted().is_sparse(); };
        return std::ranges::all_of(inputs_, is_of_counts) && std::ranges::any_of(inputs_, is_sparse);
    }

    /// As `joined`, but each data set's zeros stay 0, and its constant in `joint` takes over the centring.
    RawColumns joined_sparse(Adjustment& joint, const Context& context) {
        const Placement placement(context.comm, std::ssize(pooled_.kept), sparse_piece_width);
        const Range own = placement.own();
        std::vector<std::vector<std::pair<std::int32_t, double>>> entries(own.size());
        Matrix zeros = Matrix::Zero(std::ssize(inputs_), placement.size());
        std::vector<Index> constants{1};
        for (Index set = 0; set < std::ssize(inputs_); ++set) {
            const std::vector<Index> columns = picked(columns_[set], picked(pooled_.kept, indices_in(own)));
            const Sample sample = std::exchange(inputs_[set].sample, {});
            sample.unadjusted().for_each_fetched(columns, [&](Index place, const Eigen::Ref<const Vector>& cells) {
                const double zero = cells.minCoeff();
                const double deviation = deviations_[set][columns[place]];
                zeros(set, own.begin + place) = zero / deviation;
                for (Index row = 0; row < cells.size(); ++row) {
                    if (cells[row] > zero)
                        entries[place].emplace_back(rows_[set].begin + row, (cells[row] - zero) / deviation);
                }
            });
            constants.push_back(constants.back() + sample.adjustment()->design.size());
        }
        constants.pop_back();
        context.comm.sum_in_place(std::span(zeros.data(), zeros.size()));
        joint.coefficients(constants, Eigen::indexing::all) -= zeros;
        SparseColumns columns;
        for (auto& cells : entries) columns.push_back(SparseColumn::of_entries(std::exchange(cells, {})));
        return {rows_.back().end, std::move(columns), runs_of(placement), context.comm};
    }

    void require_comparable_names(const std::string& name, const Input& input) const {
        const auto is_named = [](const Input& one) {
            return !one.description.get<std::vector<std::string>>("first_names").empty();
        };
        const Input& first = inputs_.front();
        if (is_named(input) && is_named(first)) return;
        if (is_named(input) == is_named(first) && input.variable_names.size() == first.variable_names.size()) return;
        throw InputError(
            fmt::format("the variables of {} cannot be matched with those of {}; name them in both, or give the same "
                        "number without names",
                        name, names_.front()));
    }

    /// Lists every variable of any data set, and keeps those that all can use.
    void match_variables(const Context& context) {
        std::unordered_map<std::string, Index> places;
        for (const Input& input : inputs_) {
            for (const std::string& name : input.variable_names) {
                if (places.emplace(name, std::ssize(places)).second) pooled_.variable_names.push_back(name);
            }
        }
        pooled_.reasons.resize(places.size());
        std::set<Index> usable;
        for (std::size_t set = 0; set < inputs_.size(); ++set) {
            const Input& input = inputs_[set];
            std::vector<std::string> reasons(places.size(), "absent");
            for (std::size_t a = 0; a < input.reasons.size(); ++a)
                reasons[places.at(input.variable_names[a])] = input.reasons[a];
            std::vector<Index>& columns = columns_.emplace_back(places.size());
            for (Index column = 0; column < std::ssize(input.kept); ++column) {
                const Index place = places.at(input.variable_names[input.kept[column]]);
                columns[place] = column;
                usable.insert(place);
            }
            for (std::size_t a = 0; a < reasons.size(); ++a) {
                if (pooled_.reasons[a].empty() && !reasons[a].empty())
                    pooled_.reasons[a] = reasons[a] + " in " + names_[set];
            }
        }
        std::vector<std::string> lost;
        for (const Index a : usable)
            pooled_.reasons[a].empty() ? pooled_.kept.push_back(a) : lost.push_back(pooled_.variable_names[a]);
        if (pooled_.kept.empty()) {
            throw InputError(fmt::format(
                "no variable is in all the data sets: {} has {}, and {} has {}; name them alike", names_.front(),
                first_few(inputs_.front().kept_names(), 3), names_.back(), first_few(inputs_.back().kept_names(), 3)));
        }
        if (lost.empty()) return;
        context.warn(fmt::format("Set aside {} that some data set lacks or cannot use: {}.",
                                 counted(std::ssize(lost), "variable"), first_few(lost)));
    }

    /// By each variable's share of its data set's variance, so that units do not favour one set.
    void keep_most_variable(Index count) {
        std::vector<double> shares(pooled_.variable_names.size());
        for (std::size_t set = 0; set < inputs_.size(); ++set) {
            const Vector squares = squared_lengths_of(inputs_[set].sample.columns(), 1);
            const double total = squares.sum();
            for (const Index a : pooled_.kept) shares[a] += squares[columns_[set][a]] / total;
        }
        std::vector<Index>& kept = pooled_.kept;
        std::ranges::stable_sort(kept, std::greater(), [&](Index a) { return shares[a]; });
        for (; std::ssize(kept) > count; kept.pop_back()) pooled_.reasons[kept.back()] = "not among the most variable";
        std::ranges::sort(kept);
    }

    /// Names that would repeat get their data set's in front.
    void name_samples() {
        std::set<std::string> distinct;
        for (const Input& input : inputs_) distinct.insert(input.sample_names.begin(), input.sample_names.end());
        const bool unique = std::ssize(distinct) == rows_.back().end;
        for (std::size_t set = 0; set < inputs_.size(); ++set) {
            const Input& input = inputs_[set];
            for (const std::string& name :
                 input.sample_names.empty() ? numbered_names("", rows_[set].size()) : input.sample_names)
                pooled_.sample_names.push_back(unique ? name : names_[set] + ':' + name);
            for (const auto& [name, value] : input.annotations.entries()) {
                const auto* earlier = pooled_.annotations.find<std::vector<std::string>>(name);
                auto texts = earlier != nullptr ? *earlier : std::vector<std::string>(rows_.back().end);
                const auto& own = std::get<std::vector<std::string>>(value);
                std::copy_n(own.begin(), std::min(std::ssize(own), rows_[set].size()),
                            texts.begin() + rows_[set].begin);
                pooled_.annotations.set(name, std::move(texts));
            }
        }
    }

    void describe() {
        Record& description = pooled_.description = inputs_.front().description;
        for (const std::string_view count : {"samples", "missing_cells", "samples_dropped"}) {
            Index total = 0;
            for (const Input& input : inputs_) total += input.description.get<Index>(count);
            description.set(count, total);
        }
        std::vector<Index> sizes;
        for (const Range rows : rows_) sizes.push_back(rows.size());
        const Index variables = std::ssize(pooled_.variable_names);
        description.set("variables", variables).set("variables_set_aside", variables - std::ssize(pooled_.kept));
        description.set("data_sets", names_).set("data_set_samples", std::move(sizes));
    }

    std::vector<std::string> names_;
    std::vector<Input> inputs_;
    std::vector<Range> rows_;
    /// For each data set, its column of each of the pooled variables.
    std::vector<std::vector<Index>> columns_;
    /// For each data set, those of its own columns.
    std::vector<Vector> deviations_;
    Input pooled_;
};

}  // namespace

Input load_data_sets(std::vector<Dataset> in_memory, const InputOptions& options, const std::vector<std::string>& files,
                     const Context& context) {
    InputOptions each = options;
    each.stream = Presence::no;

    each.preparation.most_variable.reset();
    each.preparation.standardise = false;
    DataSets sets;
    for (std::size_t set = 0; set < in_memory.size(); ++set)
        sets.add(fmt::format("dataset {}", set + 1),
                 prepare_caller_data(std::move(in_memory[set]), each, context, false));
    if (in_memory.empty()) sets.add(each.data, load_input(each, context, false));
    for (const std::string& file : files) {
        each.data = file;
        sets.add(file, load_input(each, context, false));
    }
    return std::move(sets).pool(options, context);
}

}  // namespace covey
