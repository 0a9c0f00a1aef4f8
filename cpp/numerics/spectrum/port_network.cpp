#include "numerics/spectrum/port_network.hpp"

#include <algorithm>

#include "numerics/spectrum/whole.hpp"
#include "numerics/vectorized.hpp"

namespace stabopf {
namespace {

using namespace tile;

constexpr double max_multiplier = 1e6;

struct Steps {
    std::span<const int> first_link, step, target;

    int count() const { return static_cast<int>(first_link.size()) - 1; }
};

// With a whole complex tile in each register, if they are `wide`.
template <bool wide, class T>
void subtract_product(Tile<T>& from, const Tile<T>& left, const Tile<T>& right) {
    if constexpr (wide) {
        const Whole a = load<Whole>(&left.entry[0]), b = load<Whole>(&right.entry[0]);
        const auto column = [&a](int re, int im) {
            return Whole{a[re], a[im], a[re + 2], a[im + 2], a[re], a[im], a[re + 2], a[im + 2]};
        };
        const auto row = [&b](int i) {
            return Whole{b[i], b[i], b[i], b[i], b[i + 4], b[i + 4], b[i + 4], b[i + 4]};
        };
        const Whole of_imag = column(1, 0) * row(1) + column(5, 4) * row(3);
        store(&from.entry[0], load<Whole>(&from.entry[0]) - column(0, 1) * row(0) - column(4, 5) * row(2) -
                                  of_imag * Whole{-1, 1, -1, 1, -1, 1, -1, 1});
    } else {
        subtract(from, product(left, right));
    }
}

// Takes the steps that are chosen, and gives the sum of the squares of their multipliers.
template <bool wide, class T, class Chosen>
STABOPF_VECTORIZED double eliminate(const Steps steps, Tile<T>* diagonal, Chosen is_chosen) {
    Tile<T>* const links = diagonal + steps.count();
    const int* target = steps.target.data();
    Four squares{};
    for (int k = 0; k < steps.count(); ++k) {
        const int begin = steps.first_link[k], end = steps.first_link[k + 1];
        if (!is_chosen(k)) {
            target += (end - begin) * (end - begin - 1) / 2;
            continue;
        }
        const Tile<T> pivot = diagonal[k] = inverse(diagonal[k]);
        for (const Four& entries : product(pivot, Tile<T>{})) squares = squares + entries;  // keeps NaN
        for (int a = end - 1; a >= begin; --a) {
            const Wide<T> multiplier = product(links[2 * a], pivot);
            for (const Four& entries : multiplier) squares = squares + entries * entries;
            assign(links[2 * a], multiplier);
        }
        for (int a = begin; a < end; ++a) {
            const Tile<T> lower = links[2 * a], upper = links[2 * a + 1];
            subtract_product<wide>(diagonal[steps.step[a]], lower, upper);
            for (int b = a + 1; b < end; ++b) {
                Tile<T>* const pair = links + 2 * *target++;
                subtract_product<wide>(pair[0], links[2 * b], upper);
                subtract_product<wide>(pair[1], lower, links[2 * b + 1]);
            }
        }
    }
    return squares[0] + squares[1] + squares[2] + squares[3];
}

// An Across in registers, where it does not fit in one.
struct Halves {
    Halves operator+(const Halves& x) const { return {real + x.real, imag + x.imag}; }
    Halves operator-(const Halves& x) const { return {real - x.real, imag - x.imag}; }
    Halves operator*(double factor) const { return {real * factor, imag * factor}; }

    Four real, imag;
};

void read(const Across& from, Halves& x) { x = {load<Four>(&from.parts[0]), load<Four>(&from.parts[4])}; }
void write(Across& to, const Halves& x) { store(&to.parts[0], x.real), store(&to.parts[4], x.imag); }
Halves times_j(const Halves& x) { return {x.imag * -1.0, x.real}; }

void read(const Across& from, Whole& x) { x = load<Whole>(&from.parts[0]); }
void write(Across& to, const Whole& x) { store(&to.parts[0], x); }
Whole times_j(const Whole& x) {
    return Whole{x[4], x[5], x[6], x[7], x[0], x[1], x[2], x[3]} * Whole{-1, -1, -1, -1, 1, 1, 1, 1};
}

// A sum of tiles times pairs of entries. What their imaginary parts give is turned only at the end.
template <class V>
struct Products {
    void add(const Tile<Complex>& m, const V& first, const V& second) {
        for (int row = 0; row < 2; ++row) {
            const Complex a = m.entry[row], b = m.entry[row + 2];
            of_real[row] = of_real[row] + first * a.real() + second * b.real();
            of_imag[row] = of_imag[row] + first * a.imag() + second * b.imag();
        }
    }
    V total(int row) const { return of_real[row] + times_j(of_imag[row]); }

    V of_real[2] = {}, of_imag[2] = {};
};

template <class V>
STABOPF_VECTORIZED void substitute(const Steps steps, const Tile<Complex>* diagonal, Across* x) {
    const Tile<Complex>* const links = diagonal + steps.count();
    const auto at = [x](int step, int row) {
        V entry;
        read(x[2 * step + row], entry);
        return entry;
    };
    for (int k = 0; k < steps.count(); ++k) {
        const V first = at(k, 0), second = at(k, 1), first_turned = times_j(first),
                second_turned = times_j(second);
        for (int a = steps.first_link[k], end = steps.first_link[k + 1]; a < end; ++a) {
            for (int row = 0, later = steps.step[a]; row < 2; ++row) {
                const Complex p = links[2 * a].entry[row], q = links[2 * a].entry[row + 2];
                write(x[2 * later + row], at(later, row) - first * p.real() - first_turned * p.imag() -
                                              second * q.real() - second_turned * q.imag());
            }
        }
    }
    for (int k = steps.count() - 1; k >= 0; --k) {
        Products<V> known, solved;
        for (int a = steps.first_link[k + 1] - 1, begin = steps.first_link[k]; a >= begin; --a)
            known.add(links[2 * a + 1], at(steps.step[a], 0), at(steps.step[a], 1));
        solved.add(diagonal[k], at(k, 0) - known.total(0), at(k, 1) - known.total(1));
        for (int row = 0; row < 2; ++row) write(x[2 * k + row], solved.total(row));
    }
}

STABOPF_VECTORIZED void widen(std::span<const Tile<double>> from, Tile<Complex>* to) {
    for (const Tile<double>& real : from) {
        const Four x = load<Four>(real.entry.data());
        assign(*to++, {Four{x[0], 0, x[1], 0}, Four{x[2], 0, x[3], 0}});
    }
}

}  // namespace

PortNetwork::PortNetwork(const BlockPattern& pattern, std::span<const Block<double>> values,
                         std::vector<bool> is_port)
    : places_(pattern.size(), -1), tile_of_entry_(pattern.entries(), -1), first_link_{0} {
    const Elimination& plan = pattern.elimination();
    std::vector<int> sources = plan.diagonal_source, links(plan.row.size(), -1);
    for (std::size_t a = 0; a < plan.row.size(); ++a)
        sources.insert(sources.end(), {plan.lower_source[a], plan.upper_source[a]});
    std::vector<int> kept, kept_links;  // of the whole plan's tiles
    for (int k = 0; k < pattern.size(); ++k) {
        if (!is_port[plan.pivot[k]]) continue;
        places_[plan.pivot[k]] = size();
        kept.push_back(k);
        for (int a = plan.first_link[k]; a < plan.first_link[k + 1]; ++a) {
            is_port[plan.row[a]] = true;
            links[a] = static_cast<int>(kept_links.size());
            kept_links.push_back(a);
        }
        first_link_.push_back(static_cast<int>(kept_links.size()));
    }
    for (const int a : kept_links) {
        step_.push_back(places_[plan.row[a]]);
        kept.insert(kept.end(), {pattern.size() + 2 * a, pattern.size() + 2 * a + 1});
    }
    const int* target = plan.target.data();
    for (int k = 0; k < pattern.size(); ++k) {
        const int count = plan.first_link[k + 1] - plan.first_link[k], pairs = count * (count - 1) / 2;
        for (int i = 0; i < pairs && is_port[plan.pivot[k]]; ++i) target_.push_back(links[target[i]]);
        target += pairs;
    }

    std::vector<Tile<double>> whole(sources.size());
    for (std::size_t i = 0; i < whole.size(); ++i) {
        if (sources[i] >= 0) whole[i] = from_rows(values[sources[i]]);
    }
    squares_ = eliminate<false>({plan.first_link, plan.step, plan.target}, whole.data(),
                                [&](int k) { return !is_port[plan.pivot[k]]; });
    start_.reserve(kept.size());
    for (const int i : kept) {
        if (sources[i] >= 0) tile_of_entry_[sources[i]] = static_cast<int>(start_.size());
        start_.push_back(whole[i]);
    }
    tiles_.resize(start_.size());
}

void PortNetwork::reset() { widen(start_, tiles_.data()); }

bool PortNetwork::factorize() {
    const Steps steps{first_link_, step_, target_};
    const auto all = [](int) { return true; };
    const double squares = has_wide_vectors() ? eliminate<true>(steps, tiles_.data(), all)
                                              : eliminate<false>(steps, tiles_.data(), all);
    return squares_ + squares < max_multiplier * max_multiplier;
}

void PortNetwork::solve(std::span<Across> x) const {
    const Steps steps{first_link_, step_, target_};
    has_wide_vectors() ? substitute<Whole>(steps, tiles_.data(), x.data())
                       : substitute<Halves>(steps, tiles_.data(), x.data());
}

}  // namespace stabopf
