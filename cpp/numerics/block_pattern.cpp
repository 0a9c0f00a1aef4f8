#include "numerics/block_pattern.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace stabopf {
namespace {

// A gigabyte of update targets. A grid of 80,000 buses needs under a fiftieth of it.
constexpr std::size_t max_updates = std::size_t{1} << 28;

using Lists = std::vector<std::vector<int>>;

std::vector<int> minimum_degree_order(const BlockPattern& pattern) {
    const int size = pattern.size();
    if (size == 0) return {};
    const std::vector<float> ones(pattern.entries(), 1.0F);
    Eigen::SparseMatrix<float> graph = Eigen::Map<const Eigen::SparseMatrix<float>>(
        size, size, pattern.entries(), pattern.row_start().data(), pattern.columns().data(), ones.data());
    Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
    Eigen::AMDOrdering<int>()(graph, order);
    return {order.indices().data(), order.indices().data() + size};
}

std::vector<int> inverse(const std::vector<int>& order) {
    std::vector<int> place(order.size());
    for (std::size_t k = 0; k < order.size(); ++k) place[order[k]] = static_cast<int>(k);
    return place;
}

// For each row, the rows coupled to it when its turn comes, in the order of their own turns.
Lists fill_in(const BlockPattern& pattern, const std::vector<int>& order) {
    const auto place = inverse(order);
    Lists links(order.size());
    std::vector<int> reached_from(order.size(), -1);
    std::size_t updates = 0;
    for (const int row : order) {
        reached_from[row] = row;
        for (int p = pattern.row_start()[row]; p < pattern.row_start()[row + 1]; ++p) {
            int earlier = pattern.columns()[p];
            if (place[earlier] > place[row]) continue;
            // A row's first link is its parent in the elimination tree.
            for (; reached_from[earlier] != row; earlier = links[earlier].front()) {
                reached_from[earlier] = row;
                updates += links[earlier].size();
                links[earlier].push_back(row);
            }
        }
        if (updates > max_updates) throw std::length_error("the matrix is too dense for a sparse block LU");
    }
    return links;
}

// Any order that keeps children before parents has the same fill. This one puts independent steps of equal
// length side by side, which lets the processor overlap them and predict their loops.
void sort_by_level(std::vector<int>& order, const Lists& links) {
    std::vector<int> level(order.size(), 0);
    for (const int row : order) {
        if (links[row].empty()) continue;
        int& parent_level = level[links[row].front()];
        parent_level = std::max(parent_level, level[row] + 1);
    }
    std::ranges::stable_sort(order, {}, [&](int row) { return std::pair(level[row], links[row].size()); });
}

void find_targets(Elimination& plan) {
    for (std::size_t k = 0; k < plan.pivot.size(); ++k) {
        const int end = plan.first_link[k + 1];
        for (int a = plan.first_link[k]; a < end; ++a) {
            int link = plan.first_link[plan.step[a]];
            for (int b = a + 1; b < end; ++b) {
                while (plan.row[link] != plan.row[b]) ++link;
                plan.target.push_back(link);
            }
        }
    }
}

Elimination analyse(const BlockPattern& pattern) {
    Elimination plan;
    plan.pivot = minimum_degree_order(pattern);
    const Lists links = fill_in(pattern, plan.pivot);
    sort_by_level(plan.pivot, links);
    const auto step = inverse(plan.pivot);
    plan.first_link.push_back(0);
    for (const int pivot : plan.pivot) {
        plan.diagonal_source.push_back(pattern.find(pivot, pivot));
        for (const int row : links[pivot]) {
            plan.row.push_back(row);
            plan.step.push_back(step[row]);
            plan.lower_source.push_back(pattern.find(row, pivot));
            plan.upper_source.push_back(pattern.find(pivot, row));
        }
        plan.first_link.push_back(static_cast<int>(plan.row.size()));
    }
    find_targets(plan);
    return plan;
}

}  // namespace

BlockPattern::BlockPattern(int size, std::span<const std::pair<int, int>> edges) {
    if (size < 0) throw std::invalid_argument("a pattern cannot have a negative size");
    std::vector<std::pair<int, int>> blocks;
    blocks.reserve(size + 2 * edges.size());
    for (int row = 0; row < size; ++row) blocks.emplace_back(row, row);
    for (const auto& [one, other] : edges) {
        if (std::min(one, other) < 0 || std::max(one, other) >= size) {
            throw std::invalid_argument("an edge ends outside the pattern");
        }
        blocks.emplace_back(one, other);
        blocks.emplace_back(other, one);
    }
    std::ranges::sort(blocks);
    blocks.erase(std::unique(blocks.begin(), blocks.end()), blocks.end());
    row_start_.assign(size + 1, 0);
    for (const auto& [row, col] : blocks) {
        ++row_start_[row + 1];
        columns_.push_back(col);
    }
    std::partial_sum(row_start_.begin(), row_start_.end(), row_start_.begin());
    elimination_ = analyse(*this);
}

int BlockPattern::find(int row, int col) const {
    if (row < 0 || row >= size()) return -1;
    const auto end = columns_.begin() + row_start_[row + 1];
    const auto found = std::lower_bound(columns_.begin() + row_start_[row], end, col);
    return found != end && *found == col ? static_cast<int>(found - columns_.begin()) : -1;
}

}  // namespace stabopf
