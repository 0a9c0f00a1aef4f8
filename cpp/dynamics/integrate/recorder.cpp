#include "dynamics/integrate/recorder.hpp"

#include <cstdint>

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

namespace stabopf::dynamics {
namespace {

// Touching the samples' pages for the first time can take longer than the steps do, unless they are huge.
void reserve(std::vector<double>& samples, std::size_t count) {
    samples.reserve(count);
#ifdef MADV_HUGEPAGE
    constexpr std::uintptr_t page = 4096, huge_page = 2 << 20;
    const std::uintptr_t bytes = count * sizeof(double);
    const std::uintptr_t skipped = -reinterpret_cast<std::uintptr_t>(samples.data()) % page;
    if (bytes > huge_page)
        madvise(reinterpret_cast<char*>(samples.data()) + skipped, bytes - skipped, MADV_HUGEPAGE);
#endif
}

}  // namespace

Recorder::Recorder(const System& system, const RunOptions& options, Trajectory& out)
    : layout_(system.layout()),
      options_(options),
      out_(out),
      magnitudes_(options.records_magnitudes ? layout_.buses : 0),
      row_(options.recorded.size() + options.recorded_slopes.size() + magnitudes_ + 1),
      rows_(row_) {
    out_.recorded = options.recorded;
    out_.recorded_slopes = options.recorded_slopes;
    for (const int bus : options.watched_buses) sag_scales_.push_back(std::pow(system.point().vm[bus], -2));
    const double seconds = std::max(0.0, options.until - (options.start ? options.start->time : 0));
    const auto points =
        static_cast<std::size_t>(std::min(seconds / (options.step * options.thinning), 1e4)) + 64;
    reserve(out_.values, points * options.recorded.size());
    reserve(out_.slopes, points * options.recorded_slopes.size());
    reserve(out_.magnitudes, points * magnitudes_);
}

void Recorder::record(const Stepper& stepper, double time, double length, int multiple) {
    const std::span<const double> values = stepper.values();
    if (taping()) {
        out_.tape.push_back({length,
                             static_cast<int>(out_.segments.size()) - 1,
                             {values.begin(), values.begin() + layout_.changing},
                             {stepper.held().begin(), stepper.held().end()}});
    }
    auto entry = row_.begin();
    for (const int slot : options_.recorded) *entry++ = values[slot];
    for (const int state : options_.recorded_slopes) *entry++ = stepper.slopes()[state];
    for (std::size_t i = 0; i < 2 * magnitudes_; i += 2)
        *entry++ = std::sqrt(values[i] * values[i] + values[i + 1] * values[i + 1]);
    *entry = sag(values);
    rows_.push(length, row_);
    if (multiple > 1) {
        const double last = std::round(time / options_.step);
        for (int back = multiple - 1; back > 0; --back) {
            if (std::fmod(last - back, options_.thinning) != 0) continue;
            rows_.evaluate(-back * options_.step, row_.data());
            write((last - back) * options_.step, row_);
        }
    }
    write(time, rows_.newest());
}

void Recorder::write(double time, std::span<const double> row) {
    const auto slopes = row.begin() + std::ssize(options_.recorded);
    const auto magnitudes = slopes + std::ssize(options_.recorded_slopes);
    out_.time.push_back(time);
    out_.values.insert(out_.values.end(), row.begin(), slopes);
    out_.slopes.insert(out_.slopes.end(), slopes, magnitudes);
    out_.magnitudes.insert(out_.magnitudes.end(), magnitudes, row.end() - 1);
    out_.sag.push_back(sag_scales_.empty() ? HUGE_VAL : row.back());
}

double Recorder::sag(std::span<const double> values) {
    double least = HUGE_VAL;
    for (std::size_t i = 0; i < sag_scales_.size(); ++i) {
        const int bus = options_.watched_buses[i];
        const double real = values[2 * bus], imaginary = values[2 * bus + 1];
        if (const double square = (real * real + imaginary * imaginary) * sag_scales_[i]; square < least) {
            least = square;
            out_.weakest_bus = bus;
        }
    }
    return std::sqrt(least);
}

}  // namespace stabopf::dynamics
