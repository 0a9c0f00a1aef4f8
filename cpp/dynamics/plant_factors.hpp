// Gaussian elimination of one plant's variables from M = diag(diagonal) - diag(scale) J.
//
// A plant's block is small but mostly zeros, so its factors are kept as lists of the updates that they
// make to a right-hand side. The transposed solve runs the same lists backwards.
#pragma once

#include "dynamics/jacobian.hpp"

namespace stabopf::dynamics {

// By unknown: its turn in an order of elimination that keeps its plant's factors sparse.
std::vector<int> pivot_ranks(const Layout& layout, const Jacobian& jacobian);

template <class T>
struct PlantMatrix {
    const Jacobian& jacobian;
    std::span<const T> diagonal;
    std::span<const double> scale;
};

enum class Direction { forward, backward };

template <class T>
class PlantFactors {
  public:
    // Leaves the plant's contribution to the network in the last rows and columns of `work`, which is row
    // major and as wide as the plant. False if the block is singular.
    bool factorize(const Layout& layout, const Plant& plant, const PlantMatrix<T>& matrix,
                   std::span<const int> ranks, std::span<T> inverse_pivots, std::span<T> work);

    // The solves with the lower and then the upper factor, of several plants in turns. Each update waits
    // for the one before it in its own plant, so only taking turns keeps the processor busy.
    template <Direction pass, bool transposed, class... Plants>
    static void sweep(T* x, const Plants&... plants) {
        const std::size_t shared = std::min({plants.template list<pass, transposed>().size()...});
        const auto run = [x](std::size_t first, std::size_t last, auto... starts) {
            constexpr std::ptrdiff_t way = pass == Direction::forward ? 1 : -1;
            for (auto i = static_cast<std::ptrdiff_t>(first); i < static_cast<std::ptrdiff_t>(last); ++i) {
                (starts[pass == Direction::forward ? i : way * i - 1].template apply<transposed>(x), ...);
            }
        };
        const auto start = [](const std::vector<Update>& updates) {
            return updates.data() + (pass == Direction::forward ? 0 : updates.size());
        };
        run(0, shared, start(plants.template list<pass, transposed>())...);
        (run(shared, plants.template list<pass, transposed>().size(),
             start(plants.template list<pass, transposed>())),
         ...);
    }

  private:
    struct Update {
        template <bool transposed>
        void apply(T* x) const {
            x[transposed ? source : target] -= factor * x[transposed ? target : source];
        }

        int target, source;
        T factor;
    };

    template <Direction pass, bool transposed>
    const std::vector<Update>& list() const {
        return (pass == Direction::forward) != transposed ? lower_ : upper_;
    }

    std::vector<Update> lower_, upper_;
};

extern template class PlantFactors<double>;
extern template class PlantFactors<Complex>;

}  // namespace stabopf::dynamics
