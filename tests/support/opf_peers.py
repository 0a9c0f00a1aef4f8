"""The AC OPF of a MATPOWER case in two other tools: PYPOWER, and the usual polar model written in CasADi."""

import numpy as np


def pypower_cost(tables):
    """The objective that PYPOWER's interior point method reaches, or None. `tables` is a PYPOWER dict."""
    from pypower.api import opf, ppoption

    result = opf(tables, ppoption(VERBOSE=0, OUT_ALL=0))
    return float(result["f"]) if result["success"] else None


class CasadiOpf:
    """Building it is apart from solving it. Ipopt runs with CasADi's own settings, from the stored point."""

    def __init__(self, case):
        import casadi as ca

        from stabopf.grid.admittance import branch_admittances

        buses, lines, units = case.buses, case.branches, case.generators
        on, closed, count = np.flatnonzero(units.in_service), np.flatnonzero(lines.in_service), len(buses)
        vm, va, p, q = (ca.SX.sym("x", size) for size in (count, count, len(on), len(on)))

        def at_buses(rows, values):
            return (
                ca.DM.triplet(rows.tolist(), list(range(len(rows))), [1.0] * len(rows), count, len(rows))
                @ values
            )

        start, end = lines.from_bus[closed], lines.to_bus[closed]
        yff, yft, ytf, ytt = (y[closed] for y in branch_admittances(case))
        across = va[start.tolist()] - va[end.tolist()]
        active = at_buses(units.bus[on], p) - buses.load_power.real - vm**2 * buses.shunt.real
        reactive = at_buses(units.bus[on], q) - buses.load_power.imag + vm**2 * buses.shunt.imag
        rated, limits = np.flatnonzero(np.isfinite(lines.power_max[closed])).tolist(), []
        for near, far, own, mutual, angle in (
            (start, end, yff, yft, across),
            (end, start, ytt, ytf, -across),
        ):
            square, product = vm[near.tolist()] ** 2, vm[near.tolist()] * vm[far.tolist()]
            flow_p = square * own.real + product * (ca.cos(angle) * mutual.real + ca.sin(angle) * mutual.imag)
            flow_q = -square * own.imag + product * (
                ca.sin(angle) * mutual.real - ca.cos(angle) * mutual.imag
            )
            active, reactive = active - at_buses(near, flow_p), reactive - at_buses(near, flow_q)
            limits.append(((flow_p**2 + flow_q**2)[rated], -np.inf, lines.power_max[closed][rated] ** 2))
        rows = [(active, 0.0, 0.0), (reactive, 0.0, 0.0), *limits]
        rows.append((across, lines.angle_min[closed], lines.angle_max[closed]))
        cost = sum(
            ca.polyval(ca.DM(case.costs[row].coefficients), case.base_mva * p[k]) for k, row in enumerate(on)
        )
        problem = {"x": ca.vertcat(vm, va, p, q), "f": cost, "g": ca.vertcat(*(row[0] for row in rows))}
        quiet = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
        self._solver = ca.nlpsol("opf", "ipopt", problem, quiet)
        swing = np.where(buses.kind == 3, 0.0, np.inf)
        self._arguments = {
            "x0": np.concatenate([buses.vm, buses.va, units.p[on], units.q[on]]),
            "lbx": np.concatenate([buses.vm_min, buses.va - swing, units.p_min[on], units.q_min[on]]),
            "ubx": np.concatenate([buses.vm_max, buses.va + swing, units.p_max[on], units.q_max[on]]),
            "lbg": np.concatenate([np.broadcast_to(lower, row.numel()) for row, lower, _ in rows]),
            "ubg": np.concatenate([np.broadcast_to(upper, row.numel()) for row, _, upper in rows]),
        }

    def cost(self):
        found = self._solver(**self._arguments)
        return float(found["f"]) if self._solver.stats()["success"] else None
