// Up to eight plants whose blocks are eliminated side by side, on the union of their patterns.
//
// A place in the batch is a variable, counted from its plant's first, or after those a part of a bus. The
// pattern is of the derivatives seen so far, so it grows as limiters switch.
#pragma once

#include <cstdint>
#include <memory>

#include "dynamics/model/jacobian.hpp"
#include "numerics/lanes.hpp"

namespace stabopf::dynamics {

class PlantBatch {
  public:
    using Place = std::uint8_t;
    static_assert(Layout::widest_plant <= 128, "a place must fit a byte, and an entry's index 15 bits");

    struct Entry {
        Place row, column;
    };

    // One step of the elimination, with the number of entries of each kind that it has in the factors.
    struct Pivot {
        Place place;
        Place helpers;    // in `lower`: rows that may be added to its own, which does the job of a swap
        Place below;      // in `lower`, after those
        Place variables;  // among these the first, which are not of a bus
        Place beside;     // in `upper`
    };

    // The plants must have equally many buses.
    PlantBatch(const Layout& layout, std::span<const int> plants);

    int count() const { return count_; }
    const Plant& plant(int lane) const { return *plants_[lane]; }
    // What a solve needs of the plants, side by side in memory. A lane with no plant has a size of zero.
    int first(int lane) const { return firsts_[lane]; }
    int size(int lane) const { return sizes_[lane]; }
    std::span<const std::array<int, lane_count>> buses() const { return buses_; }
    int size() const { return size_; }  // the most variables that a plant has
    int width() const { return width_; }

    void load(int lane, const Jacobian& jacobian);
    std::span<const Entry> entries() const { return entries_; }
    std::span<const Lanes<double>> derivatives() const { return derivatives_; }

    // Lets a row be added to that of a pivot that proved weak.
    void add_helper(Place pivot, Place row);
    // Brings the four lists below up to date.
    void plan();
    std::span<const Pivot> pivots() const { return plan_->pivots; }
    std::span<const Entry> lower() const { return plan_->lower; }
    std::span<const Entry> upper() const { return plan_->upper; }
    std::span<const Entry> fill() const { return plan_->fill; }  // touched, but not among the entries

  private:
    // A device's block of the Jacobian. Its rows' places, and then its columns', start at `places`.
    struct Piece {
        std::size_t start;
        int places;
        Place rows, columns;
    };

    struct Plan {
        std::vector<Pivot> pivots;
        std::vector<Entry> lower, upper, fill;
    };

    Plan new_plan() const;

    std::vector<Piece> pieces_;
    std::array<int, lane_count + 1> first_pieces_{};  // by lane
    std::vector<Place> places_;
    std::array<const Plant*, lane_count> plants_{};
    std::array<int, lane_count> firsts_{}, sizes_{};
    std::vector<std::array<int, lane_count>> buses_;
    int count_, size_ = 0, width_ = 0;
    std::vector<std::int16_t> positions_;  // by column, then row: the index among the entries, or -1
    std::vector<Entry> entries_, helpers_;
    std::vector<Lanes<double>> derivatives_;  // by entry
    std::shared_ptr<const Plan> plan_;
    bool planned_ = false;
};

// Plants with the same models are neighbours. Those with no variables come last, and empty ones not at all.
std::vector<std::vector<int>> batches_of(const Layout& layout);

}  // namespace stabopf::dynamics
