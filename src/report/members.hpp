// The clusters' members and scores, for the table of members and for the script that shows a chosen cluster.
#pragma once

#include <covey/core/record.hpp>

namespace covey {

/// The row of each analysed variable among the names of all, which have them in the same order.
std::vector<Index> rows_of_analysed(const Record& result, const std::vector<std::string>& all_names);

/// A row for each variable of a result of cluster, overlap, graph or apply: its clusters.csv if it has one, with all
/// loadings in words and the signs of a graph.
Record member_columns(const Record& result);

/// What a result of relate keeps of the related result, under related/, so that its report can show the clusters.
Record related_entries(const Record& related);

/// The searchable table of members, by cluster and strength, with those in no cluster last. `packed_bytes` keeps the
/// page under 5 MB beside its figures.
std::string members_table(const Record& columns, const std::string& name, std::size_t packed_bytes = 2'300'000);

/// The result's scores as JSON, or "null". Evenly spaced samples stand for all if those would swell the page.
std::string scores_json(const Record& result);

}  // namespace covey
