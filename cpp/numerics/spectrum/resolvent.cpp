#include "numerics/spectrum/resolvent.hpp"

#include "numerics/spectrum/bundle.hpp"

namespace stabopf {

std::unique_ptr<BundleResolvent> Resolvent::for_bundles() const { return nullptr; }

}  // namespace stabopf
