#include "dynamics/linear/bundled_plants.hpp"

#include "numerics/vectorized.hpp"

namespace stabopf::dynamics {
namespace {

using Team = BundledPlants::Team;

// These go part by part, since a copy of a whole would pass through the stack.
void subtract_product(Lanes<Complex>& from, const Lanes<Complex>& a, const Lanes<Complex>& b) {
    const tile::Eight real = from.re.all - a.re.all * b.re.all + a.im.all * b.im.all;
    const tile::Eight imag = from.im.all - a.re.all * b.im.all - a.im.all * b.re.all;
    from.re.all = real;
    from.im.all = imag;
}

void subtract_product(Bundle& from, const Lanes<Complex>& factor, const Bundle& x) {
    const Lanes<Complex> held{{factor.re.all}, {factor.im.all}};
    for (int v = 0; v < bundle_width; ++v) subtract_product(from[v], held, x[v]);
}

void assign(Bundle& to, const Bundle& x) {
    for (int v = 0; v < bundle_width; ++v) to[v].re.all = x[v].re.all, to[v].im.all = x[v].im.all;
}

// The rows of L⁻¹ that belong to the buses.
STABOPF_VECTORIZED void find_outputs(Team& team) {
    const PlantBatch& batch = team.factors.batch;
    const std::span<const PlantBatch::Entry> lower = batch.lower();
    team.outputs.assign((batch.width() - batch.size()) * batch.width(), {});
    for (int part = batch.size(); part < batch.width(); ++part) {
        Lanes<Complex>* const row = &team.outputs[(part - batch.size()) * batch.width()];
        row[part] = in_every_lane(1.0);
        for (std::size_t i = lower.size(); i-- > 0;)
            subtract_product(row[lower[i].column], team.factors.lower[i], row[lower[i].row]);
    }
}

void add_own_currents(const Team& team, const Bundle* own, Across* currents) {
    const int size = team.factors.batch.size(), width = team.factors.batch.width();
    const int* port = team.ports.data();
    for (int part = 0; part < width - size; ++part) {
        Bundle less{};
        for (int k = 0; k < size; ++k) subtract_product(less, team.outputs[part * width + k], own[k]);
        for (int lane = 0, count = team.factors.batch.count(); lane < count; ++lane) {
            const auto re = [&](int v) { return less[v].re.get(lane); };
            const auto im = [&](int v) { return less[v].im.get(lane); };
            tile::Eight& sum = currents[*port++].parts;
            sum = sum - tile::Eight{re(0), re(1), re(2), re(3), im(0), im(1), im(2), im(3)};
        }
    }
}

STABOPF_VECTORIZED void add_all_currents(std::span<const Team> teams, const Bundle* x, Across* currents) {
    for (const Team& team : teams) add_own_currents(team, x + team.first, currents);
}

void take_voltages(const Team& team, const Across* voltages, Bundle* work) {
    const PlantBatch& batch = team.factors.batch;
    const int* port = team.ports.data();
    for (int part = batch.size(); part < batch.width(); ++part) {
        work[part] = {};
        for (int lane = 0; lane < batch.count(); ++lane) {
            const tile::Eight& voltage = voltages[*port++].parts;
            for (int v = 0; v < bundle_width; ++v)
                work[part][v].set(lane, {voltage[v], voltage[bundle_width + v]});
        }
    }
}

STABOPF_VECTORIZED void respond(std::span<const Team> teams, const Across* voltages, Complex weight,
                                Bundle* work, Bundle* x, Across* currents) {
    const Lanes<Complex> weights = in_every_lane(weight);
    for (const Team& team : teams) {
        const PlantFactors<Complex>& factors = team.factors;
        const int size = factors.batch.size();
        Bundle* const own = x + team.first;
        take_voltages(team, voltages, work);
        for (int k = 0; k < size; ++k) assign(work[k], own[k]);
        const Lanes<Complex>* factor = factors.lower.data();
        for (const auto [row, column] : factors.batch.lower()) {
            if (row < size) subtract_product(work[row], *factor, work[column]);
            ++factor;
        }
        const std::span<const PlantBatch::Pivot> pivots = factors.batch.pivots();
        const PlantBatch::Entry* entry = factors.batch.upper().data() + factors.upper.size();
        factor = factors.upper.data() + factors.upper.size();
        for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
            const int k = pivot->place;
            Bundle sum;
            for (int v = 0; v < bundle_width; ++v) sum[v] = work[k][v] * factors.inverse_pivots[k];
            for (int i = pivot->beside; i > 0; --i) subtract_product(sum, *--factor, work[(--entry)->column]);
            assign(work[k], sum);
            subtract_product(own[k], {weights.re * team.masks[k], weights.im * team.masks[k]}, sum);
        }
        if (currents) add_own_currents(team, own, currents);
    }
}

}  // namespace

BundledPlants::BundledPlants(const System& system, const PortNetwork& network)
    : rows_(system.size(), -1), diagonal_(system.size()), scales_(system.size(), 1.0) {
    for (const std::vector<int>& plants : batches_of(system.layout())) {
        if (system.layout().plants[plants.front()].size > 0) add_team(system, plants, network);
    }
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
            const double time = system.time_constants()[plant.first + k];
            if (time == 0) continue;
            rows_[plant.first + k] = (length_ + k) * lane_count + lane;
            scales_[plant.first + k] = 1 / time;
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
        square_.resize(width * width);
    }
}

bool BundledPlants::factorize(Complex shift, PortNetwork& network) {
    std::ranges::transform(rows_, diagonal_.begin(), [shift](int row) { return row >= 0 ? shift : 0.0; });
    for (Team& team : teams_) {
        if (!team.factors.factorize({diagonal_, scales_}, square_)) return false;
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
    add_all_currents(teams_, x.data(), currents.data());
}

void BundledPlants::subtract_response(std::span<Bundle> x, Complex weight, std::span<const Across> voltages,
                                      std::span<Across> currents) {
    respond(teams_, voltages.data(), weight, work_.data(), x.data(),
            currents.empty() ? nullptr : currents.data());
}

}  // namespace stabopf::dynamics
