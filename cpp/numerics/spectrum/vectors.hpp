// A stack of complex vectors, with real and imaginary parts stored apart so that their loops vectorise.
#pragma once

#include <span>
#include <vector>

#include "numerics/spectrum/resolvent.hpp"

namespace stabopf {

class Vectors {
  public:
    static constexpr std::size_t lanes = 8;

    explicit Vectors(int length);

    int size() const { return size_; }
    void truncate(int size) { size_ = size; }
    void push();  // one that is to be written through `part`
    void push(std::span<const Complex> x);
    void read(int column, std::span<Complex> x) const;

    // The real (0) or imaginary (1) part, padded with zeros to a whole number of lanes.
    std::span<double> part(int column, int which) { return {data(column) + which * padded_, padded_}; }

    // These work on the last vector, with one weight for each vector before it.
    double length() const;
    void scale(double factor);
    void project(std::span<Complex> weights) const;
    void subtract(std::span<const Complex> weights);

    // Replaces the `rows` vectors from `first` on by their products with the first `columns` columns of a
    // square matrix, stored by column. Later vectors close up.
    void combine(int first, int rows, int columns, std::span<const Complex> matrix);

  private:
    double* data(int column) { return values_.data() + 2 * padded_ * column; }
    const double* data(int column) const { return values_.data() + 2 * padded_ * column; }

    int length_;
    std::size_t padded_;
    int size_ = 0;
    std::vector<double> values_, scratch_;
};

}  // namespace stabopf
