from dataclasses import replace

import numpy as np
import pytest

from stabopf.powerflow.solve import solve_power_flow
from stabopf.transient.faults import ShortCircuit
from stabopf.transient.sensitivity import Reading
from stabopf.transient.simulation import Simulator
from support.differences import either_side
from support.modal import andes_case
from support.transient_cases import at_opf


def detailed(name):
    if name == "ne39":
        return at_opf(name)
    case = andes_case(name)
    return case, solve_power_flow(case).require()


@pytest.mark.parametrize(
    ("name", "text", "quantity"),
    [
        ("ne39", "21:0.083:21-22", "angle"),
        ("ne39", "21:0.163:21-22", "speed"),
        ("kundur", "8:0.104", "sag_at"),
        ("kundur", "8:0.104", "swinging"),
        ("npcc", "5:0.104:5-6", "angle"),
        ("npcc", "21:0.204", "speed"),
    ],
)
def test_adjoint_gradients_match_finite_differences(name, text, quantity):
    (case, point), fault = detailed(name), ShortCircuit.parse(text)
    simulator, rng = Simulator(case, point), np.random.default_rng(3)
    weights = {"sag_at": 5, "swinging": np.arange(4)}.get(
        quantity, rng.normal(size=len(simulator.generators))
    )
    reading = Reading(
        clear=fault.clear,
        step=0.01,
        time=4.555 if quantity == "swinging" else 0.555,
        tolerance=1e-11,
        **{quantity: weights},
    )
    slopes = reading.slopes(simulator, fault)

    power, voltage = 1e-4 * rng.normal(size=len(point.p)), 1e-5 * rng.normal(size=len(point.vm))
    up, down = either_side(case, point, power, voltage)
    high, low = (reading.slopes(Simulator(case, each), fault).value for each in (up, down))
    assert slopes.by_point.flat() @ (up.flat() - down.flat()) == pytest.approx(high - low, rel=1e-4)

    late, early = (
        replace(reading, clear=fault.clear + x).slopes(simulator, fault).value for x in (1e-6, -1e-6)
    )
    assert slopes.by_clearing == pytest.approx((late - early) / 2e-6, rel=1e-3)
