#include "numerics/spectrum/krylov_schur.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "numerics/spectrum/balanced.hpp"

namespace stabopf {
namespace {

constexpr double tolerance = 1e-11;
constexpr double rounding = std::numeric_limits<double>::epsilon();
// Rounding errors are relative to the largest θ, so one that is far smaller cannot be trusted.
constexpr double widest_range = 1e4;

}  // namespace

KrylovSchur::KrylovSchur(Resolvent& resolvent)
    : resolvent_(resolvent), basis_(resolvent.size()), work_(resolvent.size()), weights_(resolvent.size()) {}

void KrylovSchur::move_to(Complex shift, std::uint64_t seed) {
    shift_ = set_shift_near(resolvent_, shift);
    random_.seed(seed);
    locked_.clear();
    solves_ = 0;
}

void KrylovSchur::start(int space) {
    basis_.reset(static_cast<int>(locked_.size()), space);
    std::normal_distribution<double> normal(0.0, std::sqrt(0.5));
    for (Complex& entry : work_) entry = {normal(random_), normal(random_)};
    const double length = basis_.append(work_, weights_);
    exhausted_ = length == 0.0;
    size_ = 0;
    schur_ = {};
    ritz_values_.clear();
    roots_.clear();
    discarded_.clear();
    log_scale_ = std::log(length);
}

void KrylovSchur::expand(int steps) {
    if (exhausted_) return;
    for (int k = 0; k < steps && !exhausted_; ++k) step();
    roots_ = eigenvalues_of(size_, small_matrix());
    ritz_values_.clear();
}

void KrylovSchur::step() {
    const int count = basis_.size();
    basis_.read(count - 1, work_);
    resolvent_.apply(work_);
    ++solves_;
    last_length_ = basis_.append(work_, weights_);
    exhausted_ = last_length_ == 0.0;

    columns_.resize(std::max<std::size_t>(columns_.size(), size_ + 1));
    std::vector<Complex>& column = columns_[size_++];
    column.assign(weights_.begin() + locked_.size(), weights_.begin() + count);
    column.push_back(last_length_);

    double squares = 0.0;
    for (int j = 0; j < count; ++j) squares += std::norm(weights_[j]);
    log_scale_ += std::log(std::max(last_length_, 10.0 * rounding * std::sqrt(squares)));
}

std::vector<Complex> KrylovSchur::small_matrix() const {
    std::vector<Complex> matrix(size_ * size_);
    for (int j = 0; j < size_; ++j) {
        std::copy_n(columns_[j].begin(), std::min<std::size_t>(size_, columns_[j].size()),
                    &matrix[j * size_]);
    }
    return matrix;
}

const std::vector<RitzValue>& KrylovSchur::ritz_values() {
    if (std::ssize(ritz_values_) == size_) return ritz_values_;
    schur_ = Schur(size_, small_matrix());

    double largest = 0.0;
    for (int k = 0; k < size_; ++k) largest = std::max(largest, std::abs(schur_.value(k)));
    for (int k = 0; k < size_; ++k) {
        const double magnitude = std::abs(schur_.value(k));
        const double residual = last_length_ * schur_.eigenvector_tail(k) / magnitude;
        const bool converged = residual <= tolerance && widest_range * magnitude > largest;
        ritz_values_.push_back({shift_ - 1.0 / schur_.value(k), residual, converged});
    }
    return ritz_values_;
}

void KrylovSchur::restart(int keep) {
    std::vector<double> distances;
    for (const RitzValue& ritz : ritz_values()) distances.push_back(std::abs(ritz.value - shift_));
    schur_.sort(distances);
    for (int k = keep; k < size_; ++k) discarded_.push_back(schur_.value(k));
    for (int j = 0; j < keep; ++j) {
        columns_[j].resize(keep + 1);
        for (int i = 0; i < keep; ++i) columns_[j][i] = schur_.t(i, j);
        columns_[j][keep] = coupling(j);
    }
    basis_.combine(static_cast<int>(locked_.size()), size_, keep, schur_.vectors());
    size_ = keep;
    ritz_values_.clear();
}

int KrylovSchur::lock() {
    std::vector<double> residuals;
    int converged = 0;
    for (const RitzValue& ritz : ritz_values()) {
        residuals.push_back(ritz.converged ? ritz.residual : 1.0);
        converged += ritz.converged;
    }
    schur_.sort(residuals);
    // Nearly parallel eigenvectors can converge before the space that they span does.
    int count = 0;
    while (count < converged && std::abs(coupling(count)) <= 10.0 * tolerance * std::abs(schur_.value(count)))
        ++count;

    basis_.combine(static_cast<int>(locked_.size()), size_, count, schur_.vectors());
    for (int k = 0; k < count; ++k) locked_.push_back(shift_ - 1.0 / schur_.value(k));
    ritz_values_.clear();
    return count;
}

Filter KrylovSchur::filter() const {
    std::vector<Complex> roots = discarded_;
    roots.insert(roots.end(), roots_.begin(), roots_.end());
    const double length = exhausted_ ? 1.0 : basis_.true_length_of_last();
    return {shift_, std::move(roots), log_scale_ + std::log(length)};
}

namespace {

constexpr int most_restarts = 200;

// The distance from the shift of the count-th nearest value, or infinity if there are fewer.
double kth_distance(const std::vector<Complex>& values, Complex shift, int count) {
    if (std::ssize(values) < count) return std::numeric_limits<double>::infinity();
    std::vector<double> distances;
    for (const Complex value : values) distances.push_back(std::abs(value - shift));
    std::ranges::nth_element(distances, distances.begin() + count - 1);
    return distances[count - 1];
}

// Whether the count nearest of all the values in hand have converged, and so has the nearest Ritz value.
bool nearest_have_converged(KrylovSchur& arnoldi, int count) {
    std::vector<Complex> values = arnoldi.locked();
    for (const RitzValue& ritz : arnoldi.ritz_values()) values.push_back(ritz.value);
    const double reach =
        std::max(kth_distance(values, arnoldi.shift(), count), arnoldi.filter().nearest_root());
    return std::ranges::all_of(arnoldi.ritz_values(), [&](const RitzValue& ritz) {
        return ritz.residual <= tolerance || std::abs(ritz.value - arnoldi.shift()) > reach * (1.0 + 1e-9);
    });
}

// Runs from a new start. True if it shows that nothing is nearer than the count nearest that are locked.
bool confirm_or_lock(KrylovSchur& arnoldi, int count, int& restarts) {
    const int space = 2 * count + 24;
    const double reach = kth_distance(arnoldi.locked(), arnoldi.shift(), count);
    for (arnoldi.start(space); ++restarts < most_restarts; arnoldi.restart(space / 2)) {
        arnoldi.expand(space - arnoldi.size());
        const Filter filter = arnoldi.filter();
        if (std::isfinite(reach) && filter.clears({arnoldi.shift(), reach})) return true;
        if (arnoldi.exhausted() || nearest_have_converged(arnoldi, count)) {
            if (filter.nearest_root() >= reach * (1.0 - 1e-9)) return true;
            arnoldi.lock();
            break;
        }
    }
    return false;
}

}  // namespace

NearestEigenvalues nearest_eigenvalues(const Resolvent& matrix, Complex shift, int count) {
    Balanced resolvent(matrix, shift + 0.2 * (1.0 + std::abs(shift)));
    KrylovSchur arnoldi(resolvent);
    arnoldi.move_to(shift, 0);
    bool confirmed = false;
    for (int restarts = 0; !confirmed && restarts < most_restarts;)
        confirmed = confirm_or_lock(arnoldi, count, restarts);

    std::vector<Complex> values = arnoldi.locked();
    std::ranges::stable_sort(values, {}, [&](Complex value) { return std::abs(value - shift); });
    values.resize(std::min<std::size_t>(values.size(), count));
    return {values, confirmed};
}

}  // namespace stabopf
