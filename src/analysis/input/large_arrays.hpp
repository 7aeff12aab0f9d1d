// Preparing arrays without holding them: wide ones are screened in a first pass, and tall ones are streamed.
#pragma once

#include "analysis/input/input_options.hpp"
#include "association/sample.hpp"
#include "io/read/source.hpp"
#include "prepare/counts.hpp"
#include "prepare/observations.hpp"

#include <optional>

namespace covey {

/// The depths of an array of counts, by one pass over the file. Collective.
Depths scan_depths(ArraySource& source, const Variables& variables, std::optional<double> target,
                   const Context& context);

/// The first samples of the held variables of an array with samples in its stored rows, on the coordinator. Collective.
Matrix first_samples(ArraySource& source, const Variables& variables, const Context& context);

/// Sets aside all but the most variable of the held variables, by one pass over the file, so that only those need be
/// read. Counts are judged as they will be normalised, if their `depths` are given. Collective.
void screen_before_reading(ArraySource& source, Variables& variables, const PreparationOptions& options,
                           const std::optional<Depths>& depths, const Context& context);

struct StreamedSample {
    Sample sample;
    MissingReport missing;
};

/// Condenses the held variables of an array with samples in its stored rows; see `sample_from_slabs`. Missing cells
/// cost two more passes, and give nothing under the policies that need the data in memory. Collective.
std::optional<StreamedSample> stream_array(ArraySource& source, Variables& variables, const PreparationOptions& options,
                                           StreamedScores scores, const Context& context);

}  // namespace covey
