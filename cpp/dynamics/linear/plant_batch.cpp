#include "dynamics/linear/plant_batch.hpp"

#include <bit>
#include <climits>
#include <string>
#include <unordered_map>
#include <utility>

namespace stabopf::dynamics {
namespace {

using Place = PlantBatch::Place;

constexpr std::size_t most_plans = 16384;
constexpr int usual_row = 6;  // entries

class Places {
  public:
    void add(int place) { words_[place / 64] |= std::uint64_t{1} << place % 64; }
    void remove(int place) { words_[place / 64] &= ~(std::uint64_t{1} << place % 64); }
    void add(const Places& others) {
        for (std::size_t i = 0; i < words_.size(); ++i) words_[i] |= others.words_[i];
    }
    template <class Visit>
    void for_each(Visit visit) const {
        for (std::size_t i = 0; i < words_.size(); ++i) {
            for (std::uint64_t word = words_[i]; word != 0; word &= word - 1)
                visit(static_cast<Place>(64 * i + std::countr_zero(word)));
        }
    }
    int count() const {
        int total = 0;
        for_each([&total](Place) { ++total; });
        return total;
    }

  private:
    std::array<std::uint64_t, (Layout::widest_plant + 63) / 64> words_{};
};

// Where the part of a block that is not yet eliminated has entries off its diagonal.
struct Remainder {
    Remainder(int width, std::span<const PlantBatch::Entry> entries) : rows(width), columns(width) {
        for (const auto& [row, column] : entries) add(row, column);
    }

    void add(Place row, Place column) {
        if (row == column) return;
        rows[row].add(column);
        columns[column].add(row);
    }

    void eliminate(Place pivot) {
        const auto spread = [pivot](std::vector<Places>& lines, const Places& crossing) {
            crossing.for_each([&](Place line) {
                lines[line].add(lines[pivot]);
                lines[line].remove(pivot);
                lines[line].remove(line);
            });
        };
        spread(rows, columns[pivot]);
        spread(columns, rows[pivot]);
    }

    std::vector<Places> rows, columns;
};

// Markowitz's rule on the diagonal.
std::vector<Place> sparse_order(Remainder left, int size) {
    std::vector<int> fill(size);
    const auto measure = [&](int place) {
        if (place < size) fill[place] = left.rows[place].count() * left.columns[place].count();
    };
    for (int place = 0; place < size; ++place) measure(place);
    std::vector<Place> order(size);
    for (Place& pivot : order) {
        pivot = static_cast<Place>(std::ranges::min_element(fill) - fill.begin());
        fill[pivot] = INT_MAX;
        left.eliminate(pivot);
        left.rows[pivot].for_each(measure);
        left.columns[pivot].for_each(measure);
    }
    return order;
}

}  // namespace

PlantBatch::PlantBatch(const Layout& layout, std::span<const int> plants)
    : count_(static_cast<int>(plants.size())) {
    for (int lane = 0; lane < count_; ++lane) {
        plants_[lane] = &layout.plants[plants[lane]];
        firsts_[lane] = plant(lane).first;
        sizes_[lane] = plant(lane).size;
        buses_.resize(plant(lane).buses.size());
        for (std::size_t i = 0; i < buses_.size(); ++i) buses_[i][lane] = plant(lane).buses[i];
        size_ = std::max(size_, plant(lane).size);
        width_ = std::max(width_, plant(lane).width());
    }
    positions_.assign(width_ * width_, -1);
    entries_.reserve(usual_row * width_);
    derivatives_.reserve(usual_row * width_);
    pieces_.reserve(count_ * plant(0).members.size());
    places_.reserve(count_ * usual_row * width_);
    for (int lane = 0; lane < count_; ++lane) {
        for (const int index : plant(lane).members) {
            const Member& member = layout.members[index];
            pieces_.push_back({member.jacobian_start, static_cast<int>(places_.size()),
                               static_cast<Place>(member.plant_rows.size()),
                               static_cast<Place>(member.plant_columns.size())});
            for (const auto* list : {&member.plant_rows, &member.plant_columns}) {
                for (const int own : *list)
                    places_.push_back(static_cast<Place>(own < size(lane) ? own : own - size(lane) + size_));
            }
        }
        first_pieces_[lane + 1] = static_cast<int>(pieces_.size());
    }
}

void PlantBatch::load(int lane, const Jacobian& jacobian) {
    for (Lanes<double>& derivative : derivatives_) derivative.set(lane, 0);
    // Which derivatives are zero is hard to predict, so they are sifted out without a branch.
    struct Found {
        double value;
        int cell;
    };
    thread_local std::vector<Found> sifted(Layout::widest_plant * Layout::widest_plant + 1);
    Found* const first = sifted.data();
    for (int i = first_pieces_[lane]; i < first_pieces_[lane + 1]; ++i) {
        const Piece piece = pieces_[i];
        const Place* const rows = places_.data() + piece.places;
        const double* value = jacobian.entries() + piece.start;
        Found* last = first;
        for (const int column : std::span(rows + piece.rows, piece.columns)) {
            for (const int start = column * width_; const int row : std::span(rows, piece.rows)) {
                *last = {*value, start + row};
                last += (std::bit_cast<std::uint64_t>(*value++) << 1) != 0;
            }
        }
        for (const auto [derivative, cell] : std::span(first, last)) {
            std::int16_t& position = positions_[cell];
            if (position < 0) [[unlikely]] {
                position = static_cast<std::int16_t>(entries_.size());
                entries_.push_back({static_cast<Place>(cell % width_), static_cast<Place>(cell / width_)});
                derivatives_.emplace_back();
                planned_ = false;
            }
            derivatives_[position].set(lane, derivatives_[position].get(lane) + derivative);
        }
    }
}

void PlantBatch::add_helper(Place pivot, Place row) {
    helpers_.push_back({pivot, row});
    planned_ = false;
}

// The same patterns come up at every point and outage of a grid, so their plans are kept.
void PlantBatch::plan() {
    if (std::exchange(planned_, true)) return;
    thread_local std::unordered_map<std::string, std::shared_ptr<const Plan>> known;
    thread_local std::string key;
    key = {static_cast<char>(size_), static_cast<char>(width_)};
    for (const std::vector<Entry>* list : {&helpers_, &entries_}) {
        key.append(reinterpret_cast<const char*>(list->data()), list->size() * sizeof(Entry));
        key += '\xff';  // no place is so high
    }
    if (known.size() > most_plans) known.clear();
    std::shared_ptr<const Plan>& plan = known[key];
    if (!plan) plan = std::make_shared<const Plan>(new_plan());
    plan_ = plan;
}

PlantBatch::Plan PlantBatch::new_plan() const {
    Plan plan;
    Remainder left(width_, entries_);
    for (const Place k : sparse_order(left, size_)) {
        Pivot pivot{k, 0, 0, 0, 0};
        // An order that has changed since may have left a helper with nothing to add.
        left.columns[k].for_each([&](Place row) {
            if (std::ranges::none_of(helpers_, [&](Entry at) { return at.row == k && at.column == row; }))
                return;
            plan.lower.push_back({k, row});
            ++pivot.helpers;
            left.add(k, row);
            left.rows[row].for_each([&](Place column) { left.add(k, column); });
        });
        left.columns[k].for_each([&](Place row) {
            plan.lower.push_back({row, k});
            ++pivot.below;
            if (row < size_) ++pivot.variables;
        });
        left.rows[k].for_each([&](Place column) {
            plan.upper.push_back({k, column});
            ++pivot.beside;
        });
        left.eliminate(k);
        plan.pivots.push_back(pivot);
    }
    const auto note = [&](int row, int column) {
        if (positions_[column * width_ + row] < 0)
            plan.fill.push_back({static_cast<Place>(row), static_cast<Place>(column)});
    };
    for (const auto [row, column] : plan.lower) note(row, column);
    for (const auto [row, column] : plan.upper) note(row, column);
    for (int k = 0; k < size_; ++k) note(k, k);
    for (int row = size_; row < width_; ++row) {
        for (int column = size_; column < width_; ++column) note(row, column);
    }
    return plan;
}

std::vector<std::vector<int>> batches_of(const Layout& layout) {
    // By plant: what it must share with its batch, and then what it should.
    std::vector<std::pair<std::array<std::size_t, 3>, int>> shapes;
    for (int index = 0; index < std::ssize(layout.plants); ++index) {
        const Plant& plant = layout.plants[index];
        if (plant.members.empty()) continue;
        std::size_t models = 0;
        for (const int member : plant.members) {
            const auto group = std::ranges::find_if(
                layout.groups, [&](const auto& each) { return each.get() == layout.members[member].group; });
            models =
                (models * 64 + (group - layout.groups.begin())) * 64 + layout.members[member].rows.size();
        }
        shapes.push_back({{plant.size == 0, plant.buses.size(), models}, index});
    }
    std::ranges::sort(shapes);
    std::vector<std::vector<int>> batches;
    for (std::size_t i = 0; i < shapes.size(); ++i) {
        const auto &shape = shapes[i].first, &before = shapes[i - (i > 0)].first;
        if (i == 0 || batches.back().size() == lane_count || shape[0] != before[0] || shape[1] != before[1])
            batches.emplace_back();
        batches.back().push_back(shapes[i].second);
    }
    return batches;
}

}  // namespace stabopf::dynamics
