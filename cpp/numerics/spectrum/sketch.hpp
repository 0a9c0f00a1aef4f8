// A random map onto short vectors that keeps lengths and angles roughly, within any one small subspace.
//
// It folds a vector up several times over, each time with other signs and with each piece turned by another
// offset. A vector that is short already is kept as it is.
#pragma once

#include <span>
#include <vector>

namespace stabopf {

class Sketch {
  public:
    Sketch(int length, int dimension);  // of the vectors, and of the subspace

    int size() const { return folds_ * width_; }
    int dimension() const { return dimension_; }

    // x and image may be longer than the length and the size.
    void apply(std::span<const double> x, std::span<double> image);

  private:
    int length_, dimension_, folds_, width_;
    std::vector<float> signs_;
    std::vector<int> offsets_;
    std::vector<double> sum_;
};

}  // namespace stabopf
