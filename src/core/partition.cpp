#include "core/labels.hpp"

#include <covey/core/partition.hpp>

#include <unordered_map>
#include <utility>

namespace covey {

Partition::Partition(std::vector<Index> labels) : labels_(std::move(labels)) {
    std::unordered_map<Index, Index> renamed;
    for (Index& label : labels_) {
        label = label < 0 ? unassigned : renamed.try_emplace(label, std::ssize(renamed)).first->second;
    }
    cluster_count_ = std::ssize(renamed);
}

std::vector<Index> Partition::sizes() const {
    std::vector<Index> sizes(cluster_count_);
    for (const Index label : labels_) {
        if (label != unassigned) ++sizes[label];
    }
    return sizes;
}

std::vector<std::vector<Index>> Partition::members() const {
    std::vector<std::vector<Index>> members(cluster_count_);
    for (Index variable = 0; variable < variable_count(); ++variable) {
        if (labels_[variable] != unassigned) members[labels_[variable]].push_back(variable);
    }
    return members;
}

std::vector<Index> to_file_labels(const Partition& partition) {
    std::vector<Index> labels = partition.labels();
    for (Index& label : labels) ++label;
    return labels;
}

Partition from_file_labels(std::vector<Index> labels) {
    for (Index& label : labels) --label;
    return Partition(std::move(labels));
}

}  // namespace covey
