"""Limits of governors and exciters, against the closed forms of a two-axis machine at rest."""

import numpy as np
import pytest

import stabopf as so
from stabopf.criteria.damping import Damping
from stabopf.criteria.headroom import Limiters
from stabopf.grid.catalogue import catalogue
from stabopf.grid.dynamics import Device
from stabopf.io.builtin import builtin_case
from stabopf.methods import auto
from stabopf.optimisation.dispatch import solve_opf
from stabopf.powerflow.stored import reference_point
from stabopf.security.problem import Problem
from support.devices import changed, values_of, with_only
from support.differences import shifted

WSCC9 = builtin_case("wscc9")
EVEN = WSCC9.replace(generators=WSCC9.generators.replace(p=[0.0, 1.0, 0.85]))  # every unit within its limits


def with_device(case, device, instead_of=None):
    kept = [d for d in case.dynamics.devices if (d.generator, d.model) != (device.generator, instead_of)]
    return with_only(case, [*kept, device])


def governed(generator, lowest, highest, case=WSCC9):
    return with_device(case, Device("TGOV1", (0.05, 0.5, highest, lowest, 2.0, 7.0, 0.0), generator))


def excited(ceiling, stored=1.63):
    """Unit 2, with a static exciter."""
    own = [d.model for d in WSCC9.dynamics.devices if d.generator == 1][-1]
    case = WSCC9.replace(generators=WSCC9.generators.replace(p=[0.0, stored, 0.85]))
    return with_device(case, Device("SEXS", (0.1, 10.0, 20.0, 0.1, 0.0, ceiling), 1), instead_of=own)


def field_voltage(point):
    """Of unit 2: Efd = |V + j Xq I| + (Xd - Xq) Id."""
    voltage, xd, xq = point.voltage[WSCC9.bus_row(2)], 0.8958, 0.8645
    current = np.conj((point.p[1] + 1j * point.q[1]) / voltage)
    behind = voltage + 1j * xq * current
    return abs(behind) - (xd - xq) * (current * abs(behind) / behind).imag


@pytest.mark.parametrize(("unit", "valve", "power"), [(2, (0.0, 0.9), 0.9), (0, (1.2, 9.0), 1.2)])
def test_even_the_plain_opf_keeps_to_the_range_of_a_governor(unit, valve, power):
    result = solve_opf(Problem(case=governed(unit, *valve, EVEN), criteria=()).terms)
    assert result.point.p[unit] == pytest.approx(power, abs=1e-6)
    assert f"what the governor can hold for 1 units: g{unit + 1}" in result.warnings[0]


def test_the_governor_must_cover_the_losses_of_the_stator_too():
    units = WSCC9.generators
    lossy = WSCC9.replace(generators=units.replace(source_impedance=units.source_impedance + 0.004))
    point = solve_opf(Problem(case=governed(2, 0.0, 0.9, lossy), criteria=()).terms).point
    shaft = point.p[2] + 0.004 * (point.p[2] ** 2 + point.q[2] ** 2) / point.vm[2] ** 2
    assert 0.89 < shaft <= 0.9


def test_a_governor_that_can_hold_no_output_of_its_unit_is_an_error_of_the_data():
    case = WSCC9.replace(generators=WSCC9.generators.replace(p_min=[0.0, 0.0, 0.5]))
    problem = Problem(case=governed(2, 0.0, 0.1, case), criteria=())
    assert solve_opf(problem.terms).point.p[2] == pytest.approx(0.85, abs=1e-6)  # as stored


def test_the_plain_opf_keeps_below_the_ceiling_of_an_exciter():
    free, held = (so.opf(excited(ceiling, stored=0.8)).case.stored_point() for ceiling in (9.0, 1.3))
    assert field_voltage(free) > 1.4
    assert field_voltage(held) == pytest.approx(1.3, abs=1e-4)


def test_auto_prices_the_ceiling_of_an_exciter():
    cases = (excited(ceiling, stored=0.8) for ceiling in (1.3, 1.301))
    outcome, eased = (auto.solve(Problem(case=case, criteria=(Damping(0.029),))) for case in cases)
    assert outcome.status == "secure"
    assert 1.299 < field_voltage(outcome.point) <= 1.3 + 1e-5
    (check,) = (check for check in outcome.checks if check.criterion == "headroom")
    assert "EMAX of SEXS at g2" in check.reason
    assert check.price == pytest.approx((outcome.cost - eased.cost) / 1e-3, rel=0.1)


@pytest.mark.parametrize("excess", [0.05, 1.2])
def test_a_dispatch_may_exceed_a_ceiling_as_far_as_the_stored_point_does_and_is_told_so(excess):
    stored = field_voltage(Problem(case=excited(9.0, stored=0.8), criteria=()).terms.reference)
    case = excited(stored - excess, stored=0.8)
    for result in (so.opf(case), so.secure(case, [so.Damping(0.02)])):
        assert result.status in ("solved", "secure")
        assert field_voltage(result.case.stored_point()) == pytest.approx(stored, abs=1e-4)
        assert any(f"keeps within that: EMAX of SEXS at g2 by {excess}" in text for text in result.warnings)


def test_governors_that_together_cannot_hold_the_stored_load_leave_the_stored_dispatch_open():
    case = governed(0, 0.0, 0.5, governed(1, 0.0, 0.7, governed(2, 0.0, 0.5, EVEN)))
    stored = Problem(case=case, criteria=()).terms.reference
    result = so.secure(case, [so.Damping(0.005)])
    assert result.status == "secure"
    assert (result.case.stored_point().p <= stored.p + 1e-6).all()


@pytest.mark.filterwarnings("error")
def test_a_unit_with_no_limit_on_its_power_and_no_governor_keeps_its_range():
    case = WSCC9.replace(generators=WSCC9.generators.replace(p_min=-np.inf, p_max=np.inf))
    units = Problem(case=governed(2, 0.0, 0.9, case), criteria=()).terms.case.generators
    assert units.p_max.tolist() == pytest.approx([np.inf, np.inf, 0.9])


def test_the_cuts_of_a_limiter_match_finite_differences():
    problem = Problem(case=excited(1.9), criteria=())
    case, point, limiters = problem.terms.case, problem.terms.reference, problem.limiters
    direction = np.random.default_rng(1).normal(size=len(point.flat()))

    def cuts(length):
        moved = shifted(point, length * direction)
        return {cut.key: cut for cut in limiters.linearise(case, moved, limiters.assess(case, moved))}

    here, ahead, behind = cuts(0), cuts(1e-6), cuts(-1e-6)
    assert here[1, "SEXS", "EMAX", 0].margin == pytest.approx(0.1 * (1.9 - field_voltage(point)), abs=1e-6)
    for key, cut in here.items():
        slope = (ahead[key].margin - behind[key].margin) / 2e-6
        assert cut.gradient.flat() @ direction == pytest.approx(slope, rel=1e-6)


def test_hawaii_is_secure_though_its_stored_point_exceeds_eleven_valves(data):
    case = so.load(data / "hawaii40/Hawaii40_20231026.RAW")
    assert so.secure(case, [so.Damping(0.05)]).status == "secure"


def test_the_reactive_ceiling_is_where_the_field_voltage_runs_out():
    """A round rotor with no saturation or losses needs Efd = |V + j Xd I|."""
    case = so.load("wscc9", dynamics="typical")
    point, units, devices = reference_point(case), case.generators, []
    for device in case.dynamics.devices:
        if device.generator == 1 and catalogue()[device.model].role == "machine":
            reactance = values_of(device)["Xd"]
            devices.append(changed(device, **{"Xq": reactance, "S(1.0)": 0.0, "S(1.2)": 0.0}))
            devices.append(Device("SEXS", (0.1, 10.0, 100.0, 0.05, 0.0, 1.7), generator=1))
        elif device.generator != 1:
            devices.append(device)
    lossless = units.replace(source_impedance=1j * units.source_impedance.imag)
    case = with_only(case.replace(generators=lossless), devices)
    size, v = units.base_mva[1] / case.base_mva, point.vm[units.bus[1]]
    most = (np.sqrt(1.7**2 - (reactance * point.p[1] / size / v) ** 2) - v) * v / reactance
    ceiling = Limiters.of(case, point).reactive_ceiling(case, point)
    assert ceiling[1] / size == pytest.approx(most - 0.01, abs=1e-3) and ceiling[1] < units.q_max[1]
