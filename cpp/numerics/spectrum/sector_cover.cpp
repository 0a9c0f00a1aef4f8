#include "numerics/spectrum/sector_cover.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace stabopf {
namespace {

constexpr Complex quarter_turn(0.0, 1.0);
// The size of a square that is split no more, over its distance from the shift.
constexpr double finest = 0.02;
constexpr double least_separation = 1.1;  // of two gaps: one shift clears any that are nearer together
constexpr double edge_depth = 0.15;       // radians into the sector

double nearest_distance(const Square& square) { return std::abs(square.nearest_to(0.0)); }
double farthest_distance(const Square& square) { return std::abs(square.centre) + std::abs(square.corner); }

}  // namespace

Complex Square::nearest_to(Complex point) const {
    const Complex half_side = corner * Complex(0.5, 0.5);
    const Complex local = (point - centre) / half_side;
    const Complex clamped(std::clamp(local.real(), -1.0, 1.0), std::clamp(local.imag(), -1.0, 1.0));
    return clamped == local ? point : centre + half_side * clamped;
}

SectorCover::SectorCover(double damping, double radius)
    : SectorCover(Complex(-damping, std::sqrt(1.0 - damping * damping)), radius) {
    const Complex along = radius * edge_, inward = -quarter_turn * along;
    pending_.push_back({inward, along + inward});
}

bool SectorCover::holds(Complex point) const {
    return std::ranges::any_of(pending_, [&](const Square& square) { return square.holds(point, 1e-9); });
}

std::vector<Square> SectorCover::clear(const Filter& filter) {
    std::vector<Square> cleared, squares;
    squares.swap(pending_);
    for (const Square& square : squares) clear(filter, square, cleared);
    return cleared;
}

// False if the square stays as it is.
bool SectorCover::clear(const Filter& filter, const Square& square, std::vector<Square>& cleared) {
    const Disc disc = square.disc();
    const double top =
        disc.centre.imag() + std::max(std::abs(square.corner.real()), std::abs(square.corner.imag()));
    if (top < 0.0 || std::abs(disc.centre) - disc.radius > radius_) return true;
    if (filter.clears(disc)) {
        cleared.push_back(square);
        return true;
    }
    const double distance = std::max(std::abs(disc.centre - filter.shift()), 0.1 * filter.nearest_root());
    if (disc.radius > finest * distance && filter.may_clear_part(disc)) {
        const std::size_t before = pending_.size();
        bool changed = false;
        Complex corner = 0.5 * square.corner;
        for (int k = 0; k < 4; ++k, corner *= quarter_turn)
            changed |= clear(filter, {square.centre + corner, corner}, cleared);
        if (changed) return true;
        pending_.resize(before);
    }
    pending_.push_back(square);
    return false;
}

bool SectorCover::is_near_edge(const Square& square) const {
    const double depth = -(square.centre / edge_).imag() - std::abs(square.corner) * std::sqrt(0.5);
    return depth <= edge_depth * std::abs(square.centre);
}

std::vector<SectorCover> SectorCover::gaps() const {
    const bool edge_is_left =
        std::ranges::any_of(pending_, [this](const Square& s) { return is_near_edge(s); });
    std::vector<std::pair<double, std::size_t>> order;
    for (std::size_t k = 0; k < pending_.size(); ++k) {
        if (!edge_is_left || is_near_edge(pending_[k])) order.emplace_back(nearest_distance(pending_[k]), k);
    }
    std::ranges::sort(order);

    std::vector<SectorCover> parts;
    double reach = -1.0;
    for (const auto& [distance, k] : order) {
        if (distance > least_separation * reach) parts.push_back(SectorCover(edge_, radius_));
        parts.back().pending_.push_back(pending_[k]);
        reach = std::max(reach, farthest_distance(pending_[k]));
    }
    return parts;
}

Complex SectorCover::middle() const {
    double low = std::numeric_limits<double>::infinity(), high = 0.0;
    for (const Square& square : pending_) {
        low = std::min(low, nearest_distance(square));
        high = std::max(high, farthest_distance(square));
    }
    const double distance = std::sinh(0.5 * (std::asinh(low) + std::asinh(high)));
    const double angle = 0.05 * std::min(1.0, (high - low) / distance);
    const Complex wanted = edge_ * std::polar(distance, -angle);
    const Square& square = *std::ranges::min_element(
        pending_, {}, [&](const Square& s) { return std::norm(s.nearest_to(wanted) - wanted); });
    return square.nearest_to(wanted);
}

}  // namespace stabopf
