#include "dynamics/linear/bundled_plants.hpp"

#include "numerics/spectrum/whole.hpp"
#include "numerics/vectorized.hpp"

namespace stabopf::dynamics {
namespace {

using Team = BundledPlants::Team;

// As many lanes of a number, or of a Bundle's four, as a register V holds.
template <class V>
class Slice {
  public:
    static constexpr int width = sizeof(V) / sizeof(double);

    struct Number {
        void subtract(const Number& a, const Number& b) {
            re = re - a.re * b.re + a.im * b.im;
            im = im - a.re * b.im - a.im * b.re;
        }

        V re, im;
    };
    using Row = std::array<Number, bundle_width>;

    explicit Slice(int first_lane) : first_(first_lane) {}

    V of(const Lanes<double>& x) const { return tile::load<V>(reinterpret_cast<const double*>(&x) + first_); }
    Number of(const Lanes<Complex>& x) const { return {of(x.re), of(x.im)}; }
    Row of(const Bundle& x) const { return {of(x[0]), of(x[1]), of(x[2]), of(x[3])}; }

    void put(Lanes<Complex>& to, const Number& x) const {
        tile::store(reinterpret_cast<double*>(&to.re) + first_, x.re);
        tile::store(reinterpret_cast<double*>(&to.im) + first_, x.im);
    }
    void put(Bundle& to, const Row& x) const {
        for (int v = 0; v < bundle_width; ++v) put(to[v], x[v]);
    }

    void subtract(Row& from, const Lanes<Complex>& factor, const Bundle& x) const {
        const Number held = of(factor);
        for (int v = 0; v < bundle_width; ++v) from[v].subtract(held, of(x[v]));
    }

  private:
    int first_;
};

template <class V>
void for_each_slice(auto work) {
    for (int lane = 0; lane < lane_count; lane += Slice<V>::width) work(Slice<V>(lane));
}

// For what is read out of order, which the processor cannot foresee.
template <class T>
void prefetch([[maybe_unused]] const T& object) {
#ifdef __GNUC__
    for (std::size_t offset = 0; offset < sizeof(T); offset += 64)
        __builtin_prefetch(reinterpret_cast<const char*>(&object) + offset);
#endif
}

STABOPF_VECTORIZED void shift_rows(const Team& team, Complex shift, BatchRows<Complex>& rows) {
    const Lanes<Complex> all = in_every_lane(shift);
    for (std::size_t k = 0; k < team.masks.size(); ++k)
        rows.diagonal[k] = {team.rows.diagonal[k] + team.masks[k] * all.re, team.masks[k] * all.im};
    std::ranges::copy(team.rows.scale, rows.scale.begin());
}

// The rows of L⁻¹ that belong to the buses.
STABOPF_VECTORIZED void find_outputs(Team& team) {
    const PlantBatch& batch = team.factors.batch;
    const std::span<const PlantBatch::Entry> lower = batch.lower();
    team.outputs.assign((batch.width() - batch.size()) * batch.width(), {});
    for (int part = batch.size(); part < batch.width(); ++part) {
        Lanes<Complex>* const row = &team.outputs[(part - batch.size()) * batch.width()];
        row[part] = in_every_lane(1.0);
        for_each_slice<tile::Four>([&](const auto slice) {
            for (std::size_t i = lower.size(); i-- > 0;) {
                auto entry = slice.of(row[lower[i].column]);
                entry.subtract(slice.of(team.factors.lower[i]), slice.of(row[lower[i].row]));
                slice.put(row[lower[i].column], entry);
            }
        });
    }
}

template <class V>
void add_own_currents(const Team& team, const Bundle* own, Across* currents) {
    const int size = team.factors.batch.size(), width = team.factors.batch.width();
    const int* port = team.ports.data();
    for (int part = 0; part < width - size; ++part) {
        Bundle less;
        for_each_slice<V>([&](const Slice<V> slice) {
            typename Slice<V>::Row sum{};
            for (int k = 0; k < size; ++k) slice.subtract(sum, team.outputs[part * width + k], own[k]);
            slice.put(less, sum);
        });
        for (int lane = 0, count = team.factors.batch.count(); lane < count; ++lane) {
            std::array<double, 8>& sum = currents[*port++].parts;
            for (int v = 0; v < bundle_width; ++v) {
                sum[v] -= less[v].re.get(lane);
                sum[bundle_width + v] -= less[v].im.get(lane);
            }
        }
    }
}

template <class V>
STABOPF_VECTORIZED void add_all_currents(std::span<const Team> teams, const Bundle* x, Across* currents) {
    for (const Team& team : teams) add_own_currents<V>(team, x + team.first, currents);
}

void take_voltages(const Team& team, const Across* voltages, Bundle* work) {
    const PlantBatch& batch = team.factors.batch;
    const int* port = team.ports.data();
    for (int part = batch.size(); part < batch.width(); ++part) {
        work[part] = {};
        for (int lane = 0; lane < batch.count(); ++lane) {
            const std::array<double, 8>& voltage = voltages[*port++].parts;
            for (int v = 0; v < bundle_width; ++v)
                work[part][v].set(lane, {voltage[v], voltage[bundle_width + v]});
        }
    }
}

template <class V>
void sweep_forward(const Team& team, const Slice<V> slice, const Bundle* own, Bundle* work) {
    const PlantFactors<Complex>& factors = team.factors;
    const int size = factors.batch.size();
    for (int k = 0; k < size; ++k) {
        slice.put(work[k], slice.of(own[k]));
        prefetch(team.masks[k]);
    }
    const Lanes<Complex>* factor = factors.lower.data();
    for (const auto [row, column] : factors.batch.lower()) {
        if (row < size) {
            auto target = slice.of(work[row]);
            slice.subtract(target, *factor, work[column]);
            slice.put(work[row], target);
        }
        ++factor;
    }
}

template <class V>
void sweep_backward(const Team& team, const Slice<V> slice, Step step, Bundle* work, Bundle* own) {
    const PlantFactors<Complex>& factors = team.factors;
    const std::span<const PlantBatch::Pivot> pivots = factors.batch.pivots();
    const PlantBatch::Entry* entry = factors.batch.upper().data() + factors.upper.size();
    const Lanes<Complex>* factor = factors.upper.data() + factors.upper.size();
    const Lanes<Complex>* inverses = factors.inverse_pivots.data() + pivots.size();  // by turn
    const Lanes<double>* const masks = team.masks.data();
    for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
        const int k = pivot->place;
        const auto inverse = slice.of(*--inverses);
        auto sum = slice.of(work[k]);
        for (auto& [re, im] : sum) {
            const V real = re * inverse.re - im * inverse.im;
            im = re * inverse.im + im * inverse.re;
            re = real;
        }
        for (int i = pivot->beside; i > 0; --i) slice.subtract(sum, *--factor, work[(--entry)->column]);
        slice.put(work[k], sum);
        const V mask = slice.of(masks[k]);
        for (int v = 0; v < bundle_width; ++v) {
            auto x = slice.of(own[k][v]);
            x.subtract({mask * step.weight.real(), mask * step.weight.imag()}, sum[v]);
            slice.put(own[k][v], {x.re, step.is_real ? V{} : x.im});
        }
    }
}

template <class V>
STABOPF_VECTORIZED void respond(std::span<const Team> teams, const Across* voltages, Step step, Bundle* work,
                                Bundle* x, Across* currents) {
    for (const Team& team : teams) {
        take_voltages(team, voltages, work);
        for_each_slice<V>([&](const Slice<V> slice) {
            sweep_forward(team, slice, x + team.first, work);
            sweep_backward(team, slice, step, work, x + team.first);
        });
        if (currents) add_own_currents<V>(team, x + team.first, currents);
    }
}

}  // namespace

BundledPlants::BundledPlants(const System& system, const PortNetwork& network) : rows_(system.size(), -1) {
    std::vector<double> zeros(system.size()), scales(system.size());
    std::ranges::transform(system.time_constants(), scales.begin(),
                           [](double e) { return e == 0 ? 1 : 1 / e; });
    for (const std::vector<int>& plants : batches_of(system.layout())) {
        if (system.layout().plants[plants.front()].size > 0) add_team(system, plants, network);
    }
    for (Team& team : teams_) team.rows.gather(team.factors.batch, {zeros, scales});
}

void BundledPlants::add_team(const System& system, std::span<const int> plants, const PortNetwork& network) {
    Team& team =
        teams_.emplace_back(Team{PlantFactors<Complex>(PlantBatch(system.layout(), plants)), length_});
    PlantBatch& batch = team.factors.batch;
    team.masks.resize(batch.size());
    for (int lane = 0; lane < batch.count(); ++lane) {
        const Plant& plant = batch.plant(lane);
        batch.load(lane, system.linearisation().jacobian);
        for (int k = 0; k < plant.size; ++k) {
            if (system.time_constants()[plant.first + k] == 0) continue;
            rows_[plant.first + k] = (length_ + k) * lane_count + lane;
            team.masks[k].set(lane, 1);
        }
    }
    for (int part = 0; part < batch.width() - batch.size(); ++part) {
        for (int lane = 0; lane < batch.count(); ++lane)
            team.ports.push_back(2 * network.place(batch.plant(lane).buses[part / 2]) + part % 2);
    }
    length_ += batch.size();
    if (const std::size_t width = batch.width(); width > work_.size()) {
        work_.resize(width);
        shifted_.diagonal.resize(width);
        shifted_.scale.resize(width);
        square_.resize(width * width);
    }
}

bool BundledPlants::factorize(Complex shift, PortNetwork& network) {
    for (Team& team : teams_) {
        shift_rows(team, shift, shifted_);
        if (!team.factors.factorize(shifted_, square_)) return false;
        find_outputs(team);
        const PlantBatch& batch = team.factors.batch;
        const int size = batch.size(), parts = batch.width() - size;
        for (int i = 0; i < parts; ++i) {
            for (int j = 0; j < parts; ++j) {
                const Lanes<Complex>& terms = square_[(size + i) * batch.width() + size + j];
                for (int lane = 0, pair = i / 2 * (parts / 2) + j / 2; lane < batch.count(); ++lane)
                    network.add(batch.plant(lane).entries[pair], i % 2, j % 2, terms.get(lane));
            }
        }
    }
    return true;
}

void BundledPlants::add_currents(std::span<const Bundle> x, std::span<Across> currents) const {
    has_wide_vectors() ? add_all_currents<tile::Whole>(teams_, x.data(), currents.data())
                       : add_all_currents<tile::Four>(teams_, x.data(), currents.data());
}

void BundledPlants::subtract_response(std::span<Bundle> x, Step step, std::span<const Across> voltages,
                                      std::span<Across> currents) {
    Across* const next = currents.empty() ? nullptr : currents.data();
    has_wide_vectors() ? respond<tile::Whole>(teams_, voltages.data(), step, work_.data(), x.data(), next)
                       : respond<tile::Four>(teams_, voltages.data(), step, work_.data(), x.data(), next);
}

}  // namespace stabopf::dynamics
