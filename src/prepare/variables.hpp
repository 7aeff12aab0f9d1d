// Which of a file's variables are analysed, and why the others are not.
#pragma once

#include "core/description.hpp"
#include "core/range.hpp"
#include "parallel/context.hpp"
#include "prepare/options.hpp"

#include <cmath>
#include <string>
#include <unordered_set>
#include <vector>

namespace covey {

inline constexpr std::string_view unselected_reason = "not selected";
inline constexpr std::string_view barely_seen_reason = "barely seen";

/// The mean and variance of the cells of a variable that are not missing. The sums are taken about the first of them,
/// so an offset costs no precision and a constant has a variance of exactly 0.
struct Spread {
    Index observed = 0;
    double origin = 0;
    double sum = 0;
    double sum_of_squares = 0;

    void add(double cell) {
        if (std::isnan(cell)) return;
        if (observed++ == 0) origin = cell;
        sum += cell - origin;
        sum_of_squares += (cell - origin) * (cell - origin);
    }

    /// 0 without any cell.
    [[nodiscard]] double mean() const;
    /// With divisor `observed`; 0 if the cells differ by rounding alone.
    [[nodiscard]] double variance() const;
};

Spread spread_of(const Eigen::Ref<const Vector>& cells);

/// Moves these ascending columns to the front, and frees the rest.
void keep_columns(const std::vector<Index>& columns, Matrix& values);

/// Names and shell patterns such as MT-*, from an option and from the list file that goes with it.
class NameFilter {
public:
    /// `listed` holds the names in `file`.
    NameFilter(std::string option, std::vector<std::string> patterns, std::string file,
               const std::vector<std::string>& listed);

    [[nodiscard]] bool is_given() const { return !patterns_.empty() || !listed_.empty(); }
    [[nodiscard]] bool matches(const std::string& name) const;

    /// Throws `InputError` for a pattern that matches no name. Lists are made for many data sets, so names in a list
    /// that the data lack get a warning only.
    void check_against(const std::vector<std::string>& names, std::string_view noun, const Context& context) const;

private:
    std::string option_;
    std::vector<std::string> patterns_;
    std::string file_;
    std::unordered_set<std::string> listed_;
};

/// What --select and --exclude ask for.
struct NameChoice {
    /// Empty for a name that is chosen.
    [[nodiscard]] std::string reason_against(const std::string& name) const;

    /// As `NameFilter::check_against`. Excluding a column that was `left_out` anyway is no fault.
    void check_against(const std::vector<std::string>& names, const std::vector<std::string>& left_out,
                       std::string_view noun, const Context& context) const;

    NameFilter selected;
    NameFilter excluded;
};

/// The variables of a file, as they are set aside step by step.
struct Variables {
    /// Names those without a name, applies the choice, sets covariates aside, and tells duplicate names apart.
    Variables(const Description& description, Index count, const NameChoice& choice,
              const std::vector<std::string>& covariate_names, const Context& context);

    /// Every one of so many columns in use, without names: the cells of matrix samples.
    explicit Variables(Index count) : held(indices(count)) {}

    [[nodiscard]] std::string name_of(Index column) const;
    /// The columns whose variables are neither set aside nor covariates.
    [[nodiscard]] std::vector<Index> columns_in_use() const;

    /// Keeps an earlier reason.
    void set_aside(Index column, std::string_view reason);

    // Each of these takes one entry for each of `held`.
    void set_aside_sparse(const std::vector<Spread>& spreads, Index samples, double max_missing);
    void set_aside_constant(const std::vector<double>& variances, std::string_view reason = "constant");
    /// Ties go to the earlier variable.
    void keep_most_variable(const std::vector<double>& variances, std::optional<Index> count);

    /// Drops what was set aside from `held`, except covariates if asked, and returns the columns that remain.
    std::vector<Index> release(bool keep_covariates = false);
    /// The same, and removes the dropped columns from `values` in place.
    void release_from(Matrix& values) { keep_columns(release(), values); }

    /// Says what was set aside and why. Throws `InputError` if that is everything.
    void report(const std::string& file_name, const Context& context) const;

    /// All distinct.
    std::vector<std::string> names;
    /// Empty for a variable in use.
    std::vector<std::string> reasons;
    /// The variable in each column of the matrix at hand, ascending.
    std::vector<Index> held;

private:
    /// The reasons that came with the file, which call for no warning.
    std::unordered_set<std::string> reasons_of_file_;
};

std::vector<double> variances_of(const std::vector<Spread>& spreads);

}  // namespace covey
