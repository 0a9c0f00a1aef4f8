#include "numerics/echelon.hpp"

#include <algorithm>
#include <map>

namespace stabopf {
namespace {

constexpr double cancellation = 1e-11;

bool has_cancelled(const Term& term) { return std::abs(term.value) <= cancellation * term.bulk; }

double value_at(const SparseVector& terms, int index) {
    return std::ranges::lower_bound(terms, index, {}, &Term::index)->value;
}

// Sums the neighbours that have one index.
void sum_repeats(SparseVector& terms) {
    std::size_t count = 0;
    for (const Term term : terms) {
        if (count > 0 && terms[count - 1].index == term.index) {
            terms[count - 1].value += term.value;
            terms[count - 1].bulk += term.bulk;
        } else {
            terms[count++] = term;
        }
    }
    terms.resize(count);
    std::erase_if(terms, has_cancelled);
}

}  // namespace

SparseVector consolidated(SparseVector terms) {
    std::ranges::sort(terms, {}, &Term::index);
    sum_repeats(terms);
    return terms;
}

Echelon::Echelon(std::vector<bool> favoured)
    : favoured_(std::move(favoured)), row_of_pivot_(favoured_.size(), -1) {}

// A row is free of the pivots before it, so taking the earliest first never brings one back.
void Echelon::reduce(Row& row) {
    for (;;) {
        int earliest = -1;
        for (const Term& term : row.terms) {
            const int other = term.index == row.pivot ? -1 : row_of_pivot_[term.index];
            if (other >= 0 && (earliest < 0 || other < earliest)) earliest = other;
        }
        if (earliest < 0) return;
        const Row& other = rows_[earliest];
        const double factor = value_at(row.terms, other.pivot) / value_at(other.terms, other.pivot);
        row.taken.push_back({earliest, factor});
        merged_.clear();
        auto own = row.terms.begin();
        for (const Term& term : other.terms) {
            while (own != row.terms.end() && own->index <= term.index) merged_.push_back(*own++);
            merged_.push_back({term.index, -factor * term.value, std::abs(factor) * term.bulk});
        }
        merged_.insert(merged_.end(), own, row.terms.end());
        std::erase_if(merged_, [&](const Term& term) { return term.index == other.pivot; });
        sum_repeats(merged_);
        row.terms = merged_;
    }
}

int Echelon::add(SparseVector vector) {
    Row row{-1, std::move(vector), {}};
    reduce(row);
    if (!row.terms.empty()) {
        const auto merit = [this](const Term& term) {
            return std::pair<bool, double>(favoured_[term.index], std::abs(term.value));
        };
        row.pivot = std::ranges::max_element(row.terms, {}, merit)->index;
        row_of_pivot_[row.pivot] = static_cast<int>(rows_.size());
    }
    return rows_.emplace_back(std::move(row)).pivot;
}

SparseVector Echelon::dependence() const {
    const int last = static_cast<int>(rows_.size()) - 1;
    std::map<int, Term, std::greater<>> weights{{last, {last, 1.0}}};
    SparseVector found;
    for (const auto& [position, weight] : weights) {
        if (has_cancelled(weight)) continue;
        found.push_back({position, weight.value});
        for (const Term& taken : rows_[position].taken) {
            Term& earlier = weights.try_emplace(taken.index, Term{taken.index, 0.0}).first->second;
            earlier.value -= weight.value * taken.value;
            earlier.bulk += std::abs(weight.value * taken.value);
        }
    }
    return found;
}

void Echelon::finish() {
    std::erase_if(rows_, [](const Row& row) { return row.pivot < 0; });
    for (int position = 0; const Row& row : rows_) row_of_pivot_[row.pivot] = position++;
    for (auto row = rows_.rbegin(); row != rows_.rend(); ++row) {
        reduce(*row);
        const double scale = 1.0 / value_at(row->terms, row->pivot);
        for (Term& term : row->terms) term = {term.index, scale * term.value, std::abs(scale) * term.bulk};
    }
}

}  // namespace stabopf
