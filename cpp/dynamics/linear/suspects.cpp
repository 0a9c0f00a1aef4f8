#include "dynamics/linear/suspects.hpp"

#include <cmath>
#include <utility>

namespace stabopf::dynamics {
namespace {

// Of the sum of its terms' sizes: an entry above this has not cancelled.
constexpr double clear = 1e-6;

enum class Rank {
    full,        // with its voltages held, the plant has one state of rest
    full_alone,  // it has one integrator, which the voltages drive and which changes the currents
    doubtful,
};

struct Entry {
    bool is_clear() const { return std::abs(value) > clear * bulk; }

    double value, bulk;
};

class Elimination {
  public:
    Rank rank_of(const System& system, const Plant& plant) {
        size_ = plant.size, width_ = plant.width();
        entries_.assign(width_ * width_, {});
        for (const int index : plant.members) {
            const Member& member = system.layout().members[index];
            for_each_derivative(system.linearisation().jacobian, member, [&](auto i, auto j, double value) {
                Entry& entry = at(member.plant_rows[i], member.plant_columns[j]);
                entry = {entry.value + value, entry.bulk + std::abs(value)};
            });
        }
        rows_.clear();
        for (int row = 0; row < width_; ++row) rows_.push_back(row);
        // Controllers come after their machine, and cause less fill.
        int left_over = -1;
        for (int column = size_ - 1; column >= 0; --column) {
            if (eliminate(column)) continue;
            if (left_over >= 0) return Rank::doubtful;
            left_over = column;
        }
        if (left_over < 0) return Rank::full;
        bool is_driven = false, drives = false;
        for (int bus_part = size_; bus_part < width_; ++bus_part) {
            is_driven |= at(rows_.front(), bus_part).is_clear();
            drives |= at(bus_part, left_over).is_clear();
        }
        return is_driven && drives ? Rank::full_alone : Rank::doubtful;
    }

  private:
    Entry& at(int row, int column) { return entries_[row * width_ + column]; }

    // False if none of the plant's own rows has a pivot for it.
    bool eliminate(int column) {
        std::array<int, Layout::widest_plant> below, beside;
        int count = 0, pivot = -1;
        for (const int row : rows_) {
            if (at(row, column).bulk == 0) continue;
            below[count++] = row;
            if (row < size_ && at(row, column).is_clear() && (pivot < 0 || row == column)) pivot = row;
        }
        if (pivot < 0) return false;
        std::erase(rows_, pivot);
        const double inverse = 1 / std::exchange(at(pivot, column), {}).value;
        int across = 0;
        for (int j = 0; j < width_; ++j) {
            beside[across] = j;
            across += at(pivot, j).bulk != 0;
        }
        for (const int row : std::span(below).first(count)) {
            if (row == pivot) continue;
            const Entry own = std::exchange(at(row, column), {});
            const double factor = own.value * inverse, bulk = own.bulk * std::abs(inverse);
            for (const int j : std::span(beside).first(across))
                at(row, j) = {at(row, j).value - factor * at(pivot, j).value,
                              at(row, j).bulk + bulk * at(pivot, j).bulk};
        }
        return true;
    }

    int size_ = 0, width_ = 0;
    std::vector<Entry> entries_;
    std::vector<int> rows_;  // that have not been a pivot's, rising
};

}  // namespace

std::vector<const Plant*> suspect_plants(const System& system) {
    Elimination elimination;
    std::vector<std::pair<const Plant*, Rank>> singular;
    std::vector<int> singular_at(system.layout().buses);
    for (const Plant& plant : system.layout().plants) {
        const Rank rank = plant.size > 0 ? elimination.rank_of(system, plant) : Rank::full;
        if (rank == Rank::full) continue;
        singular.emplace_back(&plant, rank);
        for (const int bus : plant.buses) ++singular_at[bus];
    }
    std::vector<const Plant*> suspects;
    for (const auto& [plant, rank] : singular) {
        const auto is_shared = [&](int bus) { return singular_at[bus] > 1; };
        if (rank == Rank::doubtful || std::ranges::any_of(plant->buses, is_shared)) suspects.push_back(plant);
    }
    return suspects;
}

}  // namespace stabopf::dynamics
