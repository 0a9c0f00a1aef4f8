#include "dynamics/linear/plant_factors.hpp"

#include "numerics/vectorized.hpp"

namespace stabopf::dynamics {
namespace {

using Entry = PlantBatch::Entry;
using Pivot = PlantBatch::Pivot;

constexpr double pivot_threshold = 1e-3;

enum class Outcome { done, singular, needs_helper };

template <class T>
struct Square {
    Lanes<T>& operator()(int row, int column) const { return entries[row * width + column]; }

    Lanes<T>* entries;
    int width;
};

// Writes M at every position that the elimination will touch.
template <class T>
void assemble(const PlantBatch& batch, const BatchRows<T>& rows, Square<T> at) {
    for (const auto [row, column] : batch.fill()) at(row, column) = {};
    const Lanes<double>* const scale = rows.scale.data();
    for (const Lanes<double>* derivative = batch.derivatives().data();
         const auto [row, column] : batch.entries())
        at(row, column) = Lanes<T>{} - scale[row] * *derivative++;
    for (int k = 0; k < batch.size(); ++k) at(k, k) = at(k, k) + rows.diagonal[k];
}

// Adds the best row to that of a weak pivot, in one lane. False if the plan does not yet allow for that row.
template <class T>
bool strengthen(PlantBatch& batch, const Pivot& pivot, int lane, const Entry* helpers, const Entry* beside,
                Lanes<T>* factors, Square<T> at) {
    const int k = pivot.place;
    const Entry* const below = helpers + pivot.helpers;
    const auto size = [&](Entry entry) { return std::norm(at(entry.row, k).get(lane)); };
    const auto best = std::ranges::max_element(below, below + pivot.variables, {}, size)->row;
    const Entry* const helper = std::ranges::find(helpers, below, best, &Entry::column);
    if (helper == below) {
        batch.add_helper(pivot.place, best);
        return false;
    }
    factors[helper - helpers].set(lane, -1);
    for (int i = -1; i < pivot.beside; ++i) {
        const int column = i < 0 ? k : beside[i].column;
        at(k, column).set(lane, at(k, column).get(lane) + at(best, column).get(lane));
    }
    return true;
}

template <class T>
STABOPF_VECTORIZED Outcome eliminate(PlantFactors<T>& factors, const BatchRows<T>& rows, Square<T> at) {
    PlantBatch& batch = factors.batch;
    assemble(batch, rows, at);
    const Entry *below = batch.lower().data(), *beside = batch.upper().data();
    Lanes<T>*lower = factors.lower.data(), *upper = factors.upper.data();
    Lanes<T>* inverses = factors.inverse_pivots.data();
    Lanes<double> sizes;  // of the inverse pivots
    for (const Pivot& pivot : batch.pivots()) {
        const int k = pivot.place;
        for (int i = 0; i < pivot.helpers; ++i) lower[i] = {};
        Lanes<double> rivals;
        for (int i = 0; i < pivot.variables; ++i)
            rivals = rivals + at(below[pivot.helpers + i].row, k).squared();
        const Lanes<double> own = at(k, k).squared();
        for (int lane = 0; lane < lane_count && pivot.variables > 0; ++lane) {
            if (own.get(lane) < pivot_threshold * pivot_threshold * rivals.get(lane) &&
                !strengthen(batch, pivot, lane, below, beside, lower, at))
                return Outcome::needs_helper;
        }
        below += pivot.helpers;
        lower += pivot.helpers;
        const Lanes<T> inverse = *inverses++ = at(k, k).inverse();
        sizes = sizes + inverse.squared();
        for (int i = 0; i < pivot.below; ++i) {
            const int row = below++->row;
            const Lanes<T> factor = *lower++ = at(row, k) * inverse;
            for (int j = 0; j < pivot.beside; ++j) {
                const int column = beside[j].column;
                at(row, column) = at(row, column) - factor * at(k, column);
            }
        }
        for (int j = 0; j < pivot.beside; ++j) *upper++ = at(k, beside++->column) * inverse;
    }
    for (int lane = 0; lane < lane_count; ++lane) {
        if (!std::isfinite(sizes.get(lane))) return Outcome::singular;
    }
    return Outcome::done;
}

template <bool transposed, class T>
void sweep_forward(const PlantFactors<T>& factors) {
    Lanes<T>* const side = factors.side.data();
    const PlantBatch& batch = factors.batch;
    for (int k = batch.size(); k < batch.width(); ++k) side[k] = {};
    const Lanes<T>* factor = (transposed ? factors.upper : factors.lower).data();
    const Entry* entry = (transposed ? batch.upper() : batch.lower()).data();
    for (const Pivot pivot : batch.pivots()) {
        if constexpr (!transposed) {
            for (int i = 0; i < pivot.helpers; ++i)
                side[pivot.place] = side[pivot.place] - *factor++ * side[entry++->column];
        }
        const Lanes<T> known = side[pivot.place];
        for (const Entry* end = entry + (transposed ? pivot.beside : pivot.below); entry != end; ++entry) {
            Lanes<T>& later = side[transposed ? entry->column : entry->row];
            later = later - *factor++ * known;
        }
    }
}

template <bool transposed, class T>
void sweep_backward(const PlantFactors<T>& factors) {
    Lanes<T>* const side = factors.side.data();
    const std::span<const Entry> entries = transposed ? factors.batch.lower() : factors.batch.upper();
    const Entry* entry = entries.data() + entries.size();
    const Lanes<T>* factor = (transposed ? factors.lower : factors.upper).data() + entries.size();
    const Lanes<T>* const inverse = factors.inverse_pivots.data();
    const Pivot* const pivots = factors.batch.pivots().data();
    for (int turn = factors.batch.size() - 1; turn >= 0; --turn) {
        const Pivot pivot = pivots[turn];
        Lanes<T> sum = side[pivot.place] * inverse[turn];
        for (const Entry* first = entry - (transposed ? pivot.below : pivot.beside); entry != first;) {
            --entry;
            sum = sum - *--factor * side[transposed ? entry->row : entry->column];
        }
        side[pivot.place] = sum;
        if constexpr (transposed) {
            for (int i = 0; i < pivot.helpers; ++i) {
                Lanes<T>& helper = side[(--entry)->column];
                helper = helper - *--factor * sum;
            }
        }
    }
}

template <class T>
void take_variables(const PlantFactors<T>& factors, int lane, const T* x) {
    Lanes<T>* const side = factors.side.data();
    const int size = factors.batch.size(lane), most = factors.batch.size();
    x += factors.batch.first(lane);
    for (int k = 0; k < size; ++k) side[k].set(lane, x[k]);
    for (int k = size; k < most; ++k) side[k].set(lane, 0);
}

template <class T>
void give_variables(const PlantFactors<T>& factors, int lane, T* x) {
    const Lanes<T>* const side = factors.side.data();
    x += factors.batch.first(lane);
    for (int k = 0, size = factors.batch.size(lane); k < size; ++k) x[k] = side[k].get(lane);
}

// Calls visit(the batch's entry, x's entry) for both parts of each of a plant's buses.
template <class T, class Visit>
void for_each_bus_part(const PlantFactors<T>& factors, int lane, T* x, Visit visit) {
    Lanes<T>* part = factors.side.data() + factors.batch.size();
    for (const auto& buses : factors.batch.buses()) {
        visit(*part++, x[2 * buses[lane]]);
        visit(*part++, x[2 * buses[lane] + 1]);
    }
}

template <class T>
void give_currents(const PlantFactors<T>& factors, int lane, T* x) {
    for_each_bus_part(factors, lane, x, [lane](const Lanes<T>& part, T& entry) { entry += part.get(lane); });
}

// Numbers written one by one cannot at once be read as a vector, so each stage runs over all the batches.
template <class T>
STABOPF_VECTORIZED void reduce(std::span<const PlantFactors<T>> all, T* x, bool transposed) {
    for (const PlantFactors<T>& factors : all) {
        for (int lane = 0; lane < factors.batch.count(); ++lane) take_variables(factors, lane, x);
    }
    for (const PlantFactors<T>& factors : all) {
        transposed ? sweep_forward<true>(factors) : sweep_forward<false>(factors);
        for (int lane = 0; lane < factors.batch.count(); ++lane) give_currents(factors, lane, x);
    }
}

template <class T>
STABOPF_VECTORIZED void expand(std::span<const PlantFactors<T>> all, T* x, bool transposed) {
    for (const PlantFactors<T>& factors : all) {
        for (int lane = 0; lane < factors.batch.count(); ++lane)
            for_each_bus_part(factors, lane, x, [lane](Lanes<T>& part, T entry) { part.set(lane, entry); });
    }
    for (const PlantFactors<T>& factors : all) {
        transposed ? sweep_backward<true>(factors) : sweep_backward<false>(factors);
        for (int lane = 0; lane < factors.batch.count(); ++lane) give_variables(factors, lane, x);
    }
}

template <class T>
STABOPF_VECTORIZED void solve_lane(const PlantFactors<T>& factors, int lane, T* x) {
    for (Lanes<T>& entry : factors.side) entry = {};
    take_variables(factors, lane, x);
    sweep_forward<false>(factors);
    give_currents(factors, lane, x);
    for (int k = factors.batch.size(); k < factors.batch.width(); ++k) factors.side[k] = {};
    sweep_backward<false>(factors);
    give_variables(factors, lane, x);
}

}  // namespace

template <class T>
void BatchRows<T>::gather(const PlantBatch& batch, const RowScaling<T>& rows) {
    if (std::ssize(scale) < batch.width()) {
        diagonal.resize(batch.width());
        scale.resize(batch.width());
    }
    for (int k = 0; k < batch.width(); ++k) {
        diagonal[k] = Lanes<T>{} - Lanes<double>::of(-1);
        scale[k] = Lanes<double>::of(1);
    }
    for (int lane = 0; lane < batch.count(); ++lane) {
        for (int k = 0, size = batch.size(lane), first = batch.first(lane); k < size; ++k) {
            diagonal[k].set(lane, rows.diagonal[first + k]);
            scale[k].set(lane, rows.scale[first + k]);
        }
    }
}

template <class T>
bool PlantFactors<T>::factorize(const BatchRows<T>& rows, std::span<Lanes<T>> work) {
    Outcome outcome;
    do {
        batch.plan();
        lower.resize(batch.lower().size());
        upper.resize(batch.upper().size());
        inverse_pivots.resize(batch.size());
        outcome = eliminate(*this, rows, Square<T>{work.data(), batch.width()});
    } while (outcome == Outcome::needs_helper);
    return outcome == Outcome::done;
}

template <class T>
void PlantFactors<T>::solve_alone(int lane, T* x) const {
    solve_lane(*this, lane, x);
}

template <class T>
void reduce_to_buses(std::span<const PlantFactors<T>> all, T* x, bool transposed) {
    reduce(all, x, transposed);
}

template <class T>
void expand_from_buses(std::span<const PlantFactors<T>> all, T* x, bool transposed) {
    expand(all, x, transposed);
}

template struct BatchRows<double>;
template struct BatchRows<Complex>;
template struct PlantFactors<double>;
template struct PlantFactors<Complex>;
template void reduce_to_buses(std::span<const PlantFactors<double>>, double*, bool);
template void reduce_to_buses(std::span<const PlantFactors<Complex>>, Complex*, bool);
template void expand_from_buses(std::span<const PlantFactors<double>>, double*, bool);
template void expand_from_buses(std::span<const PlantFactors<Complex>>, Complex*, bool);

}  // namespace stabopf::dynamics
