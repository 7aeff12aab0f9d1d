// Answers in words, and the scales that turn them into numbers.
#pragma once

#include "core/cells.hpp"
#include "core/description.hpp"
#include "io/read/read_options.hpp"

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

namespace covey {

struct AnswerScale {
    /// By the words of `PlainName`. None in the scale of answers that carry their own number, as "5 - Very much" does.
    std::map<std::string, double> scores;

    /// NaN for "Don't know" and the like; nothing for a field that is not on this scale.
    [[nodiscard]] std::optional<double> score(std::string_view field) const;
};

/// What one column holds, as long as that is little enough for a scale.
struct Vocabulary {
    void add(std::string_view field, const Cell& cell);
    [[nodiscard]] bool holds(std::string_view field) const;

    /// Each spelling by its plain words.
    std::map<std::string, std::string> words;
    std::set<double> numbers;
    bool is_open = false;
};

using ColumnScales = std::vector<std::shared_ptr<const AnswerScale>>;

/// For each column the scale that holds all its words, or null: that of `options.scale`, or else a usual English one
/// that at least `fewest_columns` share. Throws `InputError` if `options.scale` fits no column.
ColumnScales choose_scales(std::span<const Vocabulary> columns, const ReadOptions& options, std::size_t fewest_columns,
                           const std::string& file_name);

/// Notes and records the score of each word that was seen, as "Agree=4".
void describe_scores(std::span<const Vocabulary> columns, const ColumnScales& scales, Description& description);

/// The columns without a scale that share their few words with other columns, as answers do.
std::vector<std::size_t> unscored_answers(std::span<const Vocabulary> columns, const ColumnScales& scales);

/// "give --scale ...", with the words of these columns.
std::string scale_advice(std::span<const Vocabulary> columns, const std::vector<std::size_t>& chosen);

/// The number in "5 - Very much", "5. Very much", "(5) Very much" or "Very much (5)".
std::optional<double> number_of_answer(std::string_view field);

}  // namespace covey
