#include "dynamics/state_resolvent.hpp"

namespace stabopf::dynamics {

StateResolvent::StateResolvent(std::shared_ptr<const System> system, Reduction reduction)
    : system_(std::move(system)),
      reduction_(std::move(reduction)),
      solver_(*system_),
      whole_(system_->size()) {
    const auto is_unknown = [this](int index) { return index >= 0 && index < system_->size(); };
    if (!std::ranges::all_of(reduction_.kept, is_unknown) ||
        !std::ranges::all_of(reduction_.references, is_unknown) ||
        reduction_.zeros.size() != reduction_.kept.size() * reduction_.references.size()) {
        throw std::invalid_argument("the reduction does not fit the system");
    }
}

std::unique_ptr<Resolvent> StateResolvent::clone() const {
    return std::make_unique<StateResolvent>(system_, reduction_);
}

bool StateResolvent::set_shift(Complex shift) { return factorized_ = solver_.factorize(shift); }

void StateResolvent::clear() {
    if (!factorized_) throw std::invalid_argument("a solve needs a shift that is not singular");
    std::ranges::fill(whole_, Complex());
}

std::span<const Complex> StateResolvent::solve_whole(std::span<const Complex> x) {
    clear();
    const std::span<const double> e = system_->time_constants();
    for (std::size_t i = 0; const int state : reduction_.kept) whole_[state] = e[state] * x[i++];
    solver_.solve(whole_);
    return whole_;
}

std::span<const Complex> StateResolvent::solve_whole_transposed(std::span<const Complex> x) {
    clear();
    for (std::size_t i = 0; const int state : reduction_.kept) whole_[state] = x[i++];
    auto zero = reduction_.zeros.begin();
    for (const int reference : reduction_.references) {
        Complex sum;
        for (const Complex entry : x) sum += *zero++ * entry;
        whole_[reference] = -sum;
    }
    solver_.solve_transposed(whole_);
    return whole_;
}

void StateResolvent::apply(std::span<Complex> x) {
    solve_whole(x);
    for (std::size_t i = 0; const int state : reduction_.kept) x[i++] = whole_[state];
    auto zero = reduction_.zeros.begin();
    for (const int reference : reduction_.references) {
        const Complex common = whole_[reference];
        for (Complex& entry : x) entry -= *zero++ * common;
    }
}

void StateResolvent::apply_transposed(std::span<Complex> x) {
    solve_whole_transposed(x);
    const std::span<const double> e = system_->time_constants();
    for (std::size_t i = 0; const int state : reduction_.kept) x[i++] = e[state] * whole_[state];
}

}  // namespace stabopf::dynamics
