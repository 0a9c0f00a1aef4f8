#include "dynamics/linear/reduction.hpp"

#include <stdexcept>

#include "dynamics/linear/suspects.hpp"
#include "numerics/echelon.hpp"

namespace stabopf::dynamics {
namespace {

// Of the devices' part of A, for the variables of the suspect plants.
struct DeviceEquations {
    std::vector<int> unknowns;
    std::vector<SparseVector> rows, columns;
};

DeviceEquations device_equations(const System& system) {
    DeviceEquations a;
    for (const Plant* plant : suspect_plants(system)) {
        const std::size_t first = a.unknowns.size();
        for (int i = 0; i < plant->size; ++i) a.unknowns.push_back(plant->first + i);
        a.rows.resize(a.unknowns.size());
        a.columns.resize(a.unknowns.size());
        for (const int index : plant->members) {
            const Member& member = system.layout().members[index];
            for_each_derivative(system.linearisation().jacobian, member, [&](auto i, auto j, double value) {
                if (const int row = member.plant_rows[i]; row < plant->size)
                    a.rows[first + row].push_back({member.slots[j], value});
                if (const int column = member.plant_columns[j]; column < plant->size)
                    a.columns[first + column].push_back({member.rows[i], value});
            });
        }
    }
    return a;
}

// A basis of the x on the devices' variables with xᵀ lines = 0, and then of those with xᵀ lines = (E y)ᵀ for
// a y that is already in it. Each is given as E x.
std::vector<SparseVector> null_chains(const System& system, std::span<const int> unknowns,
                                      std::vector<SparseVector> lines) {
    const int first = 2 * system.layout().buses, size = system.size();
    std::vector<bool> of_device(size, true);
    std::fill_n(of_device.begin(), first, false);
    Echelon equations(of_device), found(of_device);
    for (std::size_t line = 0; line < lines.size(); ++line) {
        if (equations.add(consolidated(std::move(lines[line]))) >= 0) continue;
        SparseVector weighted;
        for (const Term& weight : equations.dependence()) {
            if (weight.index >= std::ssize(unknowns)) continue;
            const int unknown = unknowns[weight.index];
            weighted.push_back({unknown, system.time_constants()[unknown] * weight.value});
        }
        weighted = consolidated(std::move(weighted));
        if (found.add(weighted) >= 0) lines.push_back(std::move(weighted));
    }
    std::vector<SparseVector> basis;
    for (const Echelon::Row& row : found.rows()) {
        if (row.pivot >= 0) basis.push_back(row.terms);
    }
    return basis;
}

SparseVector on_states(std::span<const double> vector, std::span<const double> time_constants) {
    SparseVector terms;
    for (int i = 0; i < std::ssize(vector); ++i) {
        if (time_constants[i] != 0 && std::abs(vector[i]) > 100 * derivative_noise)
            terms.push_back({i, vector[i]});
    }
    return terms;
}

// A conserved sum in terms of the projected states and, at each removed state, of the zero that it stands
// for.
SparseVector in_projected_states(SparseVector sum, const std::vector<Reduction::Update>& projection) {
    const std::size_t own = sum.size();
    for (std::size_t k = 0; k < own; ++k) {
        const Term term = sum[k];
        auto update = std::ranges::lower_bound(projection, term.index, {}, &Reduction::Update::target);
        for (; update != projection.end() && update->target == term.index; ++update)
            sum.push_back({update->source, update->factor * term.value});
    }
    return consolidated(std::move(sum));
}

}  // namespace

Reduction::Reduction(const System& system) : unknowns(system.size()) {
    for (int i = 0; i < unknowns; ++i) {
        if (system.time_constants()[i] != 0) kept.push_back(i);
    }
}

Reduction::Reduction(const System& system, std::span<const int> references,
                     std::span<const double> symmetries)
    : Reduction(system) {
    const std::span<const double> e = system.time_constants();
    std::vector<bool> removed(unknowns);
    for (const int reference : references) {
        if (!std::ranges::binary_search(kept, reference))
            throw std::invalid_argument("a reference is not a state of the system");
        removed[reference] = true;
    }
    if (symmetries.size() != references.size() * e.size())
        throw std::invalid_argument("the symmetries do not fit the system");
    DeviceEquations a = device_equations(system);

    Echelon unseen(removed);
    for (std::size_t k = 0; k < references.size(); ++k)
        unseen.add(on_states(symmetries.subspan(k * e.size(), e.size()), e));
    for (SparseVector& idle : null_chains(system, a.unknowns, std::move(a.columns))) {
        for (Term& term : idle) term = {term.index, term.value / e[term.index]};
        unseen.add(std::move(idle));
    }
    unseen.finish();
    for (const Echelon::Row& row : unseen.rows()) {
        removed[row.pivot] = true;
        for (const Term& term : row.terms) {
            if (term.index != row.pivot) projection.push_back({term.index, row.pivot, term.value});
        }
    }
    std::ranges::stable_sort(projection, {}, &Update::target);

    // A sum that changes along a zero which is removed already belongs to that same zero.
    Echelon conserved(removed);
    for (SparseVector& sum : null_chains(system, a.unknowns, std::move(a.rows)))
        conserved.add(in_projected_states(std::move(sum), projection));
    conserved.finish();
    for (const Echelon::Row& row : conserved.rows()) {
        if (removed[row.pivot]) continue;
        removed[row.pivot] = true;
        for (const Term& term : row.terms) {
            if (term.index != row.pivot) lift.push_back({row.pivot, term.index, term.value});
        }
    }
    std::erase_if(projection, [&](const Update& update) { return removed[update.target]; });
    std::erase_if(kept, [&](int state) { return removed[state]; });
}

}  // namespace stabopf::dynamics
