#include "prepare/variables.hpp"

#include "core/magnitude.hpp"
#include "core/name_patterns.hpp"
#include "core/text.hpp"

#include <covey/core/dataset.hpp>
#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <limits>
#include <map>
#include <unordered_map>

namespace covey {
namespace {

constexpr std::string_view covariate_reason = "regressed out";
constexpr std::string_view excluded_reason = "excluded";
constexpr std::string_view low_variance_reason = "not among the most variable";

/// The cells of matrix and tensor samples are called "row:column".
std::vector<std::string> names_or_defaults(const Description& description, Index count) {
    std::vector<std::string> names = description.variable_names;
    if (names.empty() && !description.shape.empty()) {
        names = description.level_names.front();
        for (const auto& levels : std::span(description.level_names).subspan(1)) {
            std::vector<std::string> longer;
            for (const std::string& name : names) {
                for (const std::string& level : levels) longer.push_back(name + ":" + level);
            }
            names = std::move(longer);
        }
    }
    names.resize(count);
    for (Index variable = 0; variable < count; ++variable) {
        if (names[variable].empty()) names[variable] = "V" + std::to_string(variable + 1);
    }
    return names;
}

void tell_duplicates_apart(std::vector<std::string>& names, const Context& context) {
    // Every rank does this, and distinct hashes spare it a table of all the names.
    std::vector<std::size_t> hashes(names.size());
    std::ranges::transform(names, hashes.begin(), std::hash<std::string>());
    std::ranges::sort(hashes);
    if (std::ranges::adjacent_find(hashes) == hashes.end()) return;
    std::unordered_map<std::string, Index> uses;
    for (const std::string& name : names) uses.emplace(name, 0);
    if (uses.size() == names.size()) return;
    std::vector<std::string> renamed;
    for (std::string& name : names) {
        Index& number = uses.at(name);
        if (++number == 1) continue;
        while (uses.contains(fmt::format("{}#{}", name, number))) ++number;
        name = fmt::format("{}#{}", name, number);
        renamed.push_back(name);
    }
    context.warn(fmt::format("Duplicate names: {} kept, and told apart as {}.",
                             counted(std::ssize(renamed), "variable"), first_few(renamed)));
}

}  // namespace

double Spread::mean() const { return observed == 0 ? 0 : origin + sum / static_cast<double>(observed); }

double Spread::variance() const {
    if (observed == 0) return 0;
    if (!std::isfinite(sum_of_squares)) return HUGE_VAL;
    const double shift = sum / static_cast<double>(observed);
    const double variance = sum_of_squares / static_cast<double>(observed) - shift * shift;
    const double rounding = 2 * std::numeric_limits<double>::epsilon() * origin;
    return variance > rounding * rounding ? variance : 0;
}

Spread spread_of(const Eigen::Ref<const Vector>& cells) {
    if (cells.size() > 0) {
        const auto deviations = cells.array() - cells[0];
        const double sum = deviations.sum();
        if (!std::isnan(sum)) return {cells.size(), cells[0], sum, deviations.square().sum()};
    }
    Spread spread;
    for (const double cell : cells) spread.add(cell);
    return spread;
}

void keep_columns(const std::vector<Index>& columns, Matrix& values) {
    if (std::ssize(columns) == values.cols()) return;
    for (Index column = 0; column < std::ssize(columns); ++column) values.col(column) = values.col(columns[column]);
    if (columns.empty()) return values.resize(values.rows(), 0);
    values.conservativeResize(Eigen::NoChange, std::ssize(columns));
}

std::vector<double> variances_of(const std::vector<Spread>& spreads) {
    std::vector<double> variances;
    for (const Spread& spread : spreads) variances.push_back(spread.variance());
    return variances;
}

NameFilter::NameFilter(std::string option, std::vector<std::string> patterns, std::string file,
                       const std::vector<std::string>& listed)
    : option_(std::move(option)),
      patterns_(std::move(patterns)),
      file_(std::move(file)),
      listed_(listed.begin(), listed.end()) {}

bool NameFilter::matches(const std::string& name) const {
    return listed_.contains(name) ||
           std::ranges::any_of(patterns_, [&](const std::string& pattern) { return matches_pattern(pattern, name); });
}

void NameFilter::check_against(const std::vector<std::string>& names, std::string_view noun,
                               const Context& context) const {
    for (const std::string& pattern : patterns_) {
        if (std::ranges::any_of(names, [&](const std::string& name) { return matches_pattern(pattern, name); }))
            continue;
        throw InputError(fmt::format("--{}: no {} is called {}; the nearest name is {}", option_, noun,
                                     excerpt(pattern), excerpt(nearest_word(pattern, names))));
    }
    std::unordered_set<std::string> unmatched = listed_;
    for (const std::string& name : names) unmatched.erase(name);
    if (unmatched.empty()) return;
    std::vector<std::string> absent(unmatched.begin(), unmatched.end());
    std::ranges::sort(absent);
    context.warn(fmt::format("The data lack {} of the {} in {}: {}.", absent.size(),
                             counted(std::ssize(listed_), "name"), file_, first_few(absent)));
}

std::string NameChoice::reason_against(const std::string& name) const {
    if (excluded.is_given() && excluded.matches(name)) return std::string(excluded_reason);
    return selected.is_given() && !selected.matches(name) ? std::string(unselected_reason) : "";
}

void NameChoice::check_against(const std::vector<std::string>& names, const std::vector<std::string>& left_out,
                               std::string_view noun, const Context& context) const {
    if (selected.is_given()) selected.check_against(names, noun, context);
    if (!excluded.is_given()) return;
    std::vector<std::string> known = names;
    known.insert(known.end(), left_out.begin(), left_out.end());
    excluded.check_against(known, noun, context);
}

Variables::Variables(const Description& description, Index count, const NameChoice& choice,
                     const std::vector<std::string>& covariate_names, const Context& context)
    : names(names_or_defaults(description, count)), held(indices(count)) {
    reasons = description.variable_reasons;
    reasons.resize(count);
    for (Index variable = 0; variable < count; ++variable) {
        std::string& reason = reasons[variable];
        if (!reason.empty()) reasons_of_file_.insert(reason);
        if (std::ranges::count(covariate_names, names[variable]) > 0) reason = covariate_reason;
        if (reason.empty()) reason = choice.reason_against(names[variable]);
    }
    choice.check_against(names, description.left_out, "variable", context);
    if (!description.variable_names.empty() || !description.shape.empty()) tell_duplicates_apart(names, context);
}

std::string Variables::name_of(Index column) const {
    return names.empty() ? fmt::format("cell {}", column + 1) : names[held[column]];
}

std::vector<Index> Variables::columns_in_use() const {
    std::vector<Index> columns = indices(std::ssize(held));
    if (!reasons.empty()) std::erase_if(columns, [&](Index column) { return !reasons[held[column]].empty(); });
    return columns;
}

void Variables::set_aside(Index column, std::string_view reason) {
    if (std::string& known = reasons[held[column]]; known.empty()) known = reason;
}

void Variables::set_aside_sparse(const std::vector<Spread>& spreads, Index samples, double max_missing) {
    const std::string too_many = fmt::format("more than {:g}% missing", 100 * max_missing);
    for (Index column = 0; column < std::ssize(held); ++column) {
        const Index observed = spreads[column].observed;
        if (observed == 0) set_aside(column, "wholly missing");
        if (static_cast<double>(samples - observed) / static_cast<double>(samples) > max_missing)
            set_aside(column, too_many);
    }
}

void Variables::set_aside_constant(const std::vector<double>& variances, std::string_view reason) {
    double largest = 0;
    for (Index column = 0; column < std::ssize(held); ++column) {
        if (variances[column] == 0) set_aside(column, reason);
        if (!reasons[held[column]].empty()) continue;
        largest = std::max(largest, variances[column]);
        if (variances[column] <= variance_range) continue;
        throw InputError(
            fmt::format("the values of {} are too large to compute with; rescale them, or give --na if a "
                        "huge number stands for \"missing\"",
                        excerpt(names[held[column]])));
    }
    if (largest > 0) require_computable(largest);
}

void Variables::keep_most_variable(const std::vector<double>& variances, std::optional<Index> count) {
    if (!count) return;
    std::vector<Index> columns = columns_in_use();
    std::ranges::stable_sort(columns, std::greater{}, [&](Index column) { return variances[column]; });
    for (Index place = *count; place < std::ssize(columns); ++place) set_aside(columns[place], low_variance_reason);
}

std::vector<Index> Variables::release(bool keep_covariates) {
    std::vector<Index> columns;
    for (Index column = 0; column < std::ssize(held); ++column) {
        const std::string& reason = reasons[held[column]];
        if (!reason.empty() && !(keep_covariates && reason == covariate_reason)) continue;
        held[columns.size()] = held[column];
        columns.push_back(column);
    }
    held.resize(columns.size());
    return columns;
}

void Variables::report(const std::string& file_name, const Context& context) const {
    std::map<std::string_view, std::vector<std::string>> by_reason;
    for (std::size_t variable = 0; variable < names.size(); ++variable) {
        if (!reasons[variable].empty()) by_reason[reasons[variable]].push_back(names[variable]);
    }
    std::string tally;
    for (const auto& [reason, affected] : by_reason) {
        const std::string message = fmt::format("Set aside {} as {}: {}.", counted(std::ssize(affected), "variable"),
                                                reason, first_few(affected));
        const bool asked_for = reason == covariate_reason || reason == unselected_reason || reason == excluded_reason ||
                               reason == low_variance_reason || reason == barely_seen_reason ||
                               reasons_of_file_.contains(std::string(reason));
        asked_for ? context.note(message) : context.warn(message);
        tally += fmt::format("{}{} {}", tally.empty() ? "" : ", ", affected.size(), reason);
    }
    if (held.empty()) {
        throw InputError(
            fmt::format("{}: no variable is left ({}); check the file, --variables-in and the options that "
                        "choose variables",
                        file_name, tally));
    }
}

}  // namespace covey
