"""Models that ANDES has too, on the rig: every eigenvalue and, with the limiters acting, a fault."""

import numpy as np
import pytest
import scipy.linalg

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import FaultOff, FaultOn
from stabopf.transient.trajectory import integrate
from support import andes_peer
from support.validation import LOAD_BUS, RIG, samples

STEP = 1 / 120


def as_dyr(case):
    buses = case.buses.number[case.generators.bus]
    return "".join(
        f"{buses[d.generator]} '{d.model}' 1 {' '.join(map(str, d.values))} /\n"
        for d in case.dynamics.devices
    )


@pytest.mark.parametrize("sample", samples("andes"), ids=str)
def test_it_agrees_with_andes(sample, tmp_path):
    assert sample.get("andes") and set(sample.get("andes")) <= {"modes", "swings"}
    case, point = sample.on_rig("textbook")
    system = DynamicSystem(case, point)
    (tmp_path / "rig.dyr").write_text(as_dyr(case))
    fault = {"bus": 2, "clear": 0.1, "at": 0.05, "reactance": 0.02}
    peer = andes_peer.load(RIG, tmp_path / "rig.dyr", fault=fault)

    if "modes" in sample.get("andes"):
        ours, theirs = scipy.linalg.eigvals(system.state_matrix()), andes_peer.eigenvalues(peer)
        assert (abs(ours[:, None] - theirs).min(axis=1) < 1e-4 * (1 + abs(ours))).all()

    if "swings" in sample.get("andes"):
        swings = andes_peer.simulate(peer, 1.5, STEP, 1e-7)
        run = integrate(system, [FaultOn(0.05, LOAD_BUS, 0.02), FaultOff(0.15, LOAD_BUS)], 1.5, STEP)
        unit = np.interp(swings.time, run.time, run.angle[:, 0])
        assert swings.completed
        assert np.degrees(abs(unit - swings.angle[:, swings.machines.index((1, "1"))])).max() < 0.2
