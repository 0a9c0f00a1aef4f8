// The admittances of a branch: I_from = ff V_from + ft V_to and I_to = tf V_from + tt V_to.
#pragma once

#include <complex>

namespace stabopf::network {

// A pi section behind an ideal ratio tap·exp(j·shift) at the from end. The end shunts lie outside the ratio.
struct Branch {
    std::complex<double> impedance;
    double charging = 0, tap = 1, shift = 0;
    std::complex<double> from_shunt, to_shunt;
};

struct BranchAdmittance {
    std::complex<double> ff, ft, tf, tt;
};

inline BranchAdmittance admittance(const Branch& branch) {
    const auto series = std::conj(branch.impedance) / std::norm(branch.impedance);
    const auto own = series + std::complex<double>(0, branch.charging / 2);
    const auto turn = (branch.shift == 0 ? 1.0 : std::polar(1.0, branch.shift)) / branch.tap;
    return {own / (branch.tap * branch.tap) + branch.from_shunt, -series * turn, -series * std::conj(turn),
            own + branch.to_shunt};
}

}  // namespace stabopf::network
