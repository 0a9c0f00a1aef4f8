#include "dynamics/linear/state_resolvent.hpp"

#include "dynamics/linear/state_bundles.hpp"
#include "numerics/vectorized.hpp"

namespace stabopf::dynamics {
namespace {

void run(const std::vector<Reduction::Update>& updates, std::vector<Complex>& z) {
    for (const auto& [target, source, factor] : updates) z[target] -= factor * z[source];
}

STABOPF_VECTORIZED void multiply(std::span<Complex> x, std::span<const double> factors) {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= factors[i];
}

void run_transposed(const std::vector<Reduction::Update>& updates, std::vector<Complex>& z) {
    for (const auto& [target, source, factor] : updates) z[source] -= factor * z[target];
}

}  // namespace

StateResolvent::StateResolvent(std::shared_ptr<const System> system,
                               std::shared_ptr<const Reduction> reduction)
    : system_(std::move(system)), reduction_(std::move(reduction)), whole_(system_->size()) {
    if (reduction_->unknowns != system_->size())
        throw std::invalid_argument("the reduction does not fit the system");
}

std::unique_ptr<Resolvent> StateResolvent::clone() const {
    return std::make_unique<StateResolvent>(system_, reduction_);
}

std::unique_ptr<BundleResolvent> StateResolvent::for_bundles() const {
    return state_bundles(*system_, *reduction_);
}

bool StateResolvent::set_shift(Complex shift) {
    if (!solver_) solver_.emplace(*system_);  // a search by bundles may never need it
    return factorized_ = solver_->factorize(shift);
}

void StateResolvent::scatter(std::span<const Complex> x) {
    if (!factorized_) throw std::invalid_argument("a solve needs a shift that is not singular");
    std::ranges::fill(whole_, Complex());
    for (std::size_t i = 0; const int state : reduction_->kept) whole_[state] = x[i++];
}

void StateResolvent::gather(std::span<Complex> x) const {
    for (std::size_t i = 0; const int state : reduction_->kept) x[i++] = whole_[state];
}

void StateResolvent::multiply_by_mass() {
    const int first = 2 * system_->layout().buses;
    multiply(std::span(whole_).subspan(first), system_->time_constants().subspan(first));
}

std::span<const Complex> StateResolvent::solve_whole(std::span<const Complex> x) {
    scatter(x);
    run(reduction_->lift, whole_);
    multiply_by_mass();
    solver_->solve(whole_);
    return whole_;
}

std::span<const Complex> StateResolvent::solve_whole_transposed(std::span<const Complex> x) {
    scatter(x);
    run_transposed(reduction_->projection, whole_);
    solver_->solve_transposed(whole_);
    return whole_;
}

void StateResolvent::apply(std::span<Complex> x) {
    solve_whole(x);
    run(reduction_->projection, whole_);
    gather(x);
}

void StateResolvent::apply_transposed(std::span<Complex> x) {
    solve_whole_transposed(x);
    multiply_by_mass();
    run_transposed(reduction_->lift, whole_);
    gather(x);
}

}  // namespace stabopf::dynamics
