// The three parts of `relate`. Each adds its table, its counts and a sentence of the headline. None is collective.
#pragma once

#include "analysis/stored_clusters.hpp"
#include "methods/inference/serial.hpp"
#include "result/findings.hpp"

namespace covey {

/// Columns, with what messages call them.
struct NamedTable {
    std::string name;
    Record columns;
};

struct TraitOptions {
    /// Empty for all columns.
    std::vector<std::string> chosen;
    std::vector<std::string> covariates;
    Dependence dependence = Dependence::automatic;
};

/// For each cluster, its best discovery, or "" and NaN.
struct BestMatches {
    explicit BestMatches(Index clusters);

    std::vector<std::string> names;
    std::vector<double> rates;
};

/// The annotations that came with the data, a text for each scored sample.
Record carried_annotations(const StoredClusters& stored);

/// The table's columns but the one that names the samples, with a text for each scored sample; "" where it has no row.
Record match_samples(const StoredClusters& stored, const NamedTable& table, const Context& context);

/// `columns` are as the two functions above give them.
BestMatches relate_traits(const StoredClusters& stored, const Record& columns, const TraitOptions& options,
                          const Context& context, Findings& findings);

/// `pairs` has two columns: variables and sets, in either order.
BestMatches relate_sets(const StoredClusters& stored, const NamedTable& pairs, const Context& context,
                        Findings& findings);

void relate_links(const StoredClusters& stored, Dependence dependence, const Context& context, Findings& findings);

/// A list of numbers or texts as texts. Throws `InputError` for anything else.
std::vector<std::string> column_texts(const NamedTable& table, const Record::Entry& column);

}  // namespace covey
