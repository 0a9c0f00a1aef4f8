// The last few solved points of a run since its last event, and the polynomial through them.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "dynamics/integrate/step_kernels.hpp"

namespace stabopf::dynamics {

class History {
  public:
    static constexpr int depth = 4;
    using Rule = std::array<double, depth>;

    explicit History(std::span<const double> first) {
        for (auto& point : points_) point.assign(first.begin(), first.end());
    }

    int count() const { return count_; }
    std::span<const double> newest() const { return points_[0]; }

    double last_distance() const { return ages_[1]; }
    void forget() { count_ = 1; }  // all but the newest

    // Takes the point, and leaves a spare vector in its place. One at no distance from the last, as after an
    // event, starts the history anew.
    void push(double distance, std::vector<double>& point) {
        std::rotate(points_.begin(), points_.end() - 1, points_.end());
        points_[0].swap(point);
        for (int i = depth - 1; i > 0; --i) ages_[i] = ages_[i - 1] + distance;
        count_ = distance > 0 ? std::min(count_ + 1, depth) : 1;
    }

    // The polynomial's value at this time after the newest point.
    void evaluate(double ahead, double* out) const {
        Rule rule{};
        for (int i = 0; i < count_; ++i) {
            rule[i] = 1;
            for (int j = 0; j < count_; ++j) {
                if (j != i) rule[i] *= (ahead + ages_[j]) / (ages_[j] - ages_[i]);
            }
        }
        combine(size(), {rule, {points_[0].data(), points_[1].data(), points_[2].data(), points_[3].data()}},
                out);
    }

    // The third derivative of the cubic through the three newest points and one that is still ahead.
    Combination third_derivative(double ahead, const double* next) const {
        const Rule times{ahead, 0, -ages_[1], -ages_[2]};
        Rule rule{6, 6, 6, 6};
        for (int i = 0; i < depth; ++i) {
            for (int j = 0; j < depth; ++j) {
                if (j != i) rule[i] /= times[i] - times[j];
            }
        }
        return {rule, {next, points_[0].data(), points_[1].data(), points_[2].data()}};
    }

  private:
    int size() const { return static_cast<int>(points_[0].size()); }

    std::array<std::vector<double>, depth> points_;  // newest first
    Rule ages_{};
    int count_ = 1;
};

}  // namespace stabopf::dynamics
