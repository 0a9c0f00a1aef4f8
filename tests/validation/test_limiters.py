"""The limiters and logic that no trace and no transfer function shows, and untidy data."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import FaultOff, FaultOn, GeneratorTrip, LoadLoss, LoadStep, ReferenceStep
from stabopf.smallsignal.modes import reduced_system
from stabopf.support.errors import InputError
from stabopf.transient.trajectory import integrate
from support.devices import with_values
from support.phasors import with_phasors
from support.validation import LOAD_BUS, Sample, load_power, on_stiff_rig, rig, series, unit_variables

STEP = 0.002
DISPATCH = 170 / 250


def run(case_and_point, events, until=2.0, step=STEP):
    return series(case_and_point, events, until, step, stop_spread=np.inf)


def fault(reactance=0.02, bus=LOAD_BUS):
    return [FaultOn(0.1, bus, reactance), FaultOff(0.25, bus)]


def rates(seen, name):
    moved = np.diff(seen["t"]) > 0
    return np.diff(seen[name])[moved] / np.diff(seen["t"])[moved]


def between(seen, name, start, end):
    return seen[name][(seen["t"] > start) & (seen["t"] < end)]


@pytest.mark.parametrize(
    ("model", "variable", "change", "rate"),
    [
        ("IEEEG1", "valve", 0.3, 0.1),
        ("IEEEG1", "valve", -0.3, -0.2),
        ("HYGOV", "wanted_gate", 3, 0.05),
        ("GGOV1", "valve", -0.5, -0.1),
    ],
)
def test_a_valve_moves_no_faster_than_its_rate_limit(model, variable, change, rate):
    seen = rates(run(rig(model), [ReferenceStep(0, 0, "power", change)], 0.5), variable)
    assert seen[np.argmax(abs(seen))] == pytest.approx(rate, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "changes", "most"),
    [
        ("TGOV1", {}, 0.72),
        ("IEESGO", {}, 0.72),
        ("GAST", {"Dturb": 0}, 0.7),
        ("IEEEG1", {"PMAX": 0.9}, 0.9 * 0.85),
        ("WSIEG1", {"PMAX": 0.7}, 0.9 * (0.7 + 0.2 * 0.6)),
        ("WSIEG1", {"PMAX": 0, "IBLOCK": 2}, DISPATCH + 0.003 * DISPATCH**2),
        ("GGOV1", {"Ldref": 0.85, "Dm": 0}, 0.85 * 220 / 250),
        ("GGOV1", {"Vmax": 0.75, "Dm": 0, "Flag": 0}, 1.5 * (0.75 - 0.2) * 220 / 250),
        ("GGOV1", {"Vmax": 2, "Ldref": 2, "Kturb": 1.1, "Dm": 0, "Flag": 0}, 1.1 * (1 - 0.2) * 220 / 250),
    ],
)
def test_a_turbine_settles_at_the_most_that_it_may_give(model, changes, most):
    events = [ReferenceStep(0, 0, "power", 1.0), LoadStep(0, LOAD_BUS, 2.5 * (most - DISPATCH))]
    assert run(rig(model, **changes), events, 80, 0.05)["pm"][-1] == pytest.approx(most, abs=1e-3)


def test_a_limited_integrator_does_not_wind_up():
    up, down = ReferenceStep(0, 0, "power", 0.2), ReferenceStep(1, 0, "power", -0.3)
    valve = between(run(rig("TGOV1"), [up, down], 1.1), "valve", 0.9, 1.02)
    assert (valve[0], valve.max()) == pytest.approx((0.72, 0.72))
    assert valve[-1] < 0.718


@pytest.mark.parametrize(
    "model", ["IEEET1", "IEEET2", "IEEEX1", "EXDC1", "EXDC2", "ESDC1A", "ESDC2A", "DC4B", "IEEET1E"]
)
def test_with_no_ke_a_dc_exciter_starts_its_regulator_at_a_tenth_of_vrmax(model):
    assert run(rig(model, KE=0, VRMAX=7), [], 0.1)["vr"] == pytest.approx(0.7)


def test_the_integral_of_dc4b_stands_still_while_its_output_is_limited():
    seen = run(rig("DC4B"), fault(), 0.25)
    assert between(seen, "vr", 0.2, 0.25) == pytest.approx(9 * between(seen, "vt", 0.2, 0.25))
    assert np.ptp(between(seen, "integral", 0.12, 0.25)) < 1e-9


def test_csvgn1_is_a_capacitor_through_a_fault():
    seen = run(rig("CSVGN1"), fault(), 0.25)
    assert seen["reactor"][-2] == pytest.approx(5 / 250)


@pytest.mark.parametrize("model", ["PSTIND", "CIM5BL"])
def test_a_motor_that_loses_half_of_its_load_is_half_as_large_and_runs_on(model):
    system, share = on_stiff_rig(Sample(model, 0)), 0.2
    slip = unit_variables(system, "load 2")["slip"]
    result = with_phasors(system, [LoadLoss(0, LOAD_BUS, 0.5)], 3, 0.01, variables=[slip])
    assert result.variables[-1, 0] < result.variables[0, 0]  # as the voltage has risen
    # A motor's power hardly follows the voltage, and the rest of the 3.2 p.u. is an impedance.
    static = (1 - share) * (abs(result.voltage[-1, LOAD_BUS]) / system.point.vm[LOAD_BUS]) ** 2
    assert load_power(system.case, result.voltage[-1]).real / 3.2 == pytest.approx(
        (share + static) / 2, rel=2e-3
    )


@pytest.mark.parametrize(("err", "shortfall"), [(0.0005, 0.0005), (0, 0.002)])
def test_wsieg1_ignores_the_speed_until_it_leaves_the_dead_band(err, shortfall):
    seen = run(rig("WSIEG1", DB1=0.002, ERR=err), [LoadStep(0, LOAD_BUS, 0.25)], 60, 0.02)
    outside = np.argmax(abs(seen["speed"]) > 0.002)
    assert outside > 10 and np.ptp(seen["valve"][:outside]) < 1e-12
    assert seen["valve"][-1] - seen["valve"][0] == pytest.approx(
        -20 * (seen["speed"][-1] + shortfall), rel=1e-2
    )


def test_the_valve_of_wsieg1_moves_through_its_backlash_before_the_steam_does():
    seen = run(rig("WSIEG1", DB2=0.02, K=0), [ReferenceStep(0, 0, "power", 0.05)], 4)
    stroke, steam = seen["valve"] - seen["valve"][0], seen["steam1"] - seen["steam1"][0]
    assert abs(steam[stroke < 0.02]).max() < 2e-4
    assert (stroke[-1], steam[-1]) == pytest.approx((0.07, 0.05 * 0.6), rel=1e-3)


def test_ggov1_cuts_the_fuel_while_it_accelerates():
    def least_valve(aset):
        return run(rig("GGOV1", Aset=aset, Rclose=-9, Kdgov=0, Kpgov=1, Kigov=0.2), fault(), 0.25)[
            "valve"
        ].min()

    assert least_valve(0.01) < least_valve(9) - 0.003


@pytest.mark.parametrize(
    ("model", "changes", "ceiling"),
    [
        ("ESST1A", {"KLR": 0, "VAMAX": 20}, lambda v: 6 * v["vt"] - 0.1 * v["ifd"]),
        ("EXAC4", {}, lambda v: 5 - 0.1 * v["ifd"]),
        ("SCRX", {}, lambda v: 4 * v["vt"]),
        ("ESST4B", {}, lambda v: np.minimum(6 * v["vt"] - 0.577 * 0.08 * v["ifd"], 8)),
        ("EXPIC1", {"TE": 0}, lambda v: 6 + 0 * v["vt"]),
    ],
)
def test_a_static_exciter_holds_its_ceiling(model, changes, ceiling):
    seen = run(rig(model, **changes), [ReferenceStep(0, 0, "voltage", 1.0)], 1)
    np.testing.assert_allclose(seen["efd"][-50:], ceiling(seen)[-50:], atol=1e-5)


def test_exac2_limits_the_exciter_field_current():
    seen = run(rig("EXAC2", VLR=4, VAMAX=50), [ReferenceStep(0, 0, "voltage", 0.5)])
    vfe = seen["ve"] + 0.35 * seen["ifd"]
    assert vfe[-1] == pytest.approx(4 * 80 / 81, abs=5e-3)  # KB KL (VLR - VFE) = VFE


def test_an_alternator_and_a_dc_exciter_of_1992_give_no_negative_voltage():
    step = [ReferenceStep(0, 0, "voltage", -0.8)]
    assert run(rig("IEEEX1"), step, 1)["efd"].min() < -0.5
    for model, variable in (("ESDC1A", "efd"), ("ESAC1A", "ve")):
        assert run(rig(model), step, 1)[variable].min() == pytest.approx(0, abs=1e-8)


def test_scrx_sends_a_negative_field_current_to_its_crowbar():
    seen = run(rig("SCRX", EMIN=-9), [ReferenceStep(0, 0, "voltage", -0.8)], 1.5)
    reversed_ = np.flatnonzero(seen["ifd"][:-1] < 0) + 1
    assert len(reversed_) > 10
    np.testing.assert_allclose(seen["efd"][reversed_], -10 * seen["ifd"][reversed_], atol=1e-4)


@pytest.mark.parametrize(("model", "index"), [("IEEEST", 1), ("ST2CUT", 0)])
def test_a_stabiliser_is_cut_off_at_low_voltage(model, index):
    seen = run(rig(model, index), fault(), 1)
    assert abs(between(seen, "vs", 0.11, 0.25)).max() < 1e-9
    assert abs(between(seen, "vs", 0.3, 1)).max() == pytest.approx(0.05)


@pytest.mark.parametrize(("index", "first"), [(0, "iq_command"), (1, "ip_command")])
def test_the_current_with_priority_takes_all_of_imax(index, first):
    seen = run(rig("REECB1", index, Kqv=5, Iqh1=2), fault(), 0.24)
    assert seen[first][-1] == pytest.approx(1.15, abs=1e-3)
    assert np.hypot(seen["ip_command"], seen["iq_command"]).max() < 1.1501


def test_a_converter_rides_through_a_fault_at_its_terminals_and_ramps_back():
    seen = run(rig("REGCA1"), fault(0, 0), 1)
    assert abs(between(seen, "ip", 0.2, 0.25)).max() < 1e-6
    assert rates(seen, "ip").max() == pytest.approx(2, rel=1e-3)
    assert seen["ip"][-1] == pytest.approx(seen["ip"][0])


def test_reeca1_follows_its_tables_and_holds_after_a_dip():
    seen = run(rig("REECA1", Kqv=5, Vup=2), fault(), 0.6)
    dip = np.searchsorted(seen["t"], 0.24)
    assert seen["iq_command"][dip] == pytest.approx(
        np.interp(seen["v_measured"][dip], [0.1, 0.5, 1.1], [0.6, 1, 1.1])
    )
    assert np.ptp(between(seen, "v_integral", 0.11, 0.25)) < 1e-9
    held, released = between(seen, "ip_command", 0.27, 0.44), between(seen, "ip_command", 0.47, 0.6)
    assert np.ptp(held) < 1e-9
    assert held[0] + 0.1 < released.min()


def test_a_tripped_unit_gives_no_power():
    for model in ("GENROU", "REECB1"):
        assert abs(run(rig(model), [GeneratorTrip(0.1, 0)], 0.2)["pe"][-1]) < 1e-9


@pytest.mark.parametrize("model", ["SEXS", "REECB1"])
def test_a_step_up_transformer_in_the_generator_record_acts_as_a_branch_would(model):
    case, point = rig(model)
    units, delivered = case.generators, point.voltage[LOAD_BUS]
    step_up = 0.002 + 0.06j
    power = delivered * np.conj((point.voltage[0] - delivered) / step_up)
    first = np.arange(len(units)) == 0
    folded = case.replace(
        generators=units.replace(
            bus=np.where(first, LOAD_BUS, units.bus), step_up_impedance=first * step_up * 2.5
        )
    )
    moved = replace(point, p=np.where(first, power.real, point.p), q=np.where(first, power.imag, point.q))
    idle = np.arange(len(case.buses)) == 0
    moved = replace(
        moved,
        vm=np.where(idle, point.vm[LOAD_BUS], point.vm),
        va=np.where(idle, point.va[LOAD_BUS], point.va),
    )
    ours, theirs = (
        scipy.linalg.eigvals(DynamicSystem(*pair).state_matrix()) for pair in ((folded, moved), (case, point))
    )
    assert abs(ours[:, None] - theirs).min(axis=1).max() < 1e-6


def test_a_limit_exceeded_at_the_start_is_widened_and_reported():
    system = DynamicSystem(*rig("TGOV1", VMAX=0.5))
    assert any("VMAX of TGOV1 is exceeded" in text and "g1 by 0.18" in text for text in system.warnings)
    assert abs(integrate(system, [], 5, 0.01).speed).max() < 1e-10


@pytest.mark.parametrize(
    ("model", "changes", "cause"),
    [
        ("SEXS", {"K": 0}, "SEXS of g1: a gain or droop"),
        ("TGOV1", {"T1": -1}, "TGOV1 of g1: a time constant is negative"),
        ("PSS2A", {"M": 1e6, "N": 1e6}, "M times N is above 8"),
        ("IEEEST", {"ICS": 9}, "input code"),
        ("IEEEST", {"IB": 77}, "IEEEST of g1: .* has no bus 77"),
        ("WSIEG1", {"GV3": 0.2}, "do not rise"),
        ("CIM5BL", {"IT": 3}, "CIM5BL of load 2: IT is not 1 or 2"),
        ("CIM5BL", {"PMULT": 0}, "one of MBASE and PMULT"),
        ("IEELBL", {"a1": -0.5}, "sum to zero"),
        ("GGOV1", {"Rselect": 4}, "Rselect"),
        ("HYGOV", {"TW": np.nan}, "not a number"),
    ],
)
def test_data_that_cannot_be_used_are_refused_by_name(model, changes, cause):
    with pytest.raises(InputError, match=cause):
        DynamicSystem(*rig(model, **changes))


@pytest.mark.parametrize(
    ("model", "rates"),
    [("IEEEG1", "UO UC"), ("WSIEG1", "UO UC"), ("GGOV1", "Ropen Rclose"), ("HYGOV", "VELM")],
)
def test_a_governor_with_rate_limits_of_zero_stands_still_in_its_modes_too(model, rates):
    """So its droop moves no swing mode."""
    zero, gain = dict.fromkeys(rates.split(), 0.0), {"HYGOV": "r", "GGOV1": "Kpgov"}.get(model, "K")
    frozen = rig(model, **zero)
    assert any("rate limit of zero" in each for each in DynamicSystem(*frozen).warnings + frozen[0].warnings)
    seen = run(frozen, [LoadStep(0.1, LOAD_BUS, 0.2)], 1.0, 0.01)
    assert np.ptp(seen["wanted_gate" if model == "HYGOV" else "valve"]) < 1e-9
    slow, fast = (
        np.linalg.eigvals(reduced_system(*rig(model, **zero, **{gain: each})).matrix())
        for each in (1.0, 20.0)
    )
    assert np.sort(slow[slow.imag > 3]) == pytest.approx(np.sort(fast[fast.imag > 3]), abs=1e-7)
    assert np.abs(fast).min() > 1e-6


@pytest.mark.parametrize(
    ("model", "rates", "servo"),
    [("REECA1", "dPmax dPmin", "p_order"), ("WTPTA1", "RTetaMax RTetaMin", "blades")],
)
def test_a_plant_servo_with_rate_limits_of_zero_stands_still_in_its_modes_too(model, rates, servo):
    """So nothing drives it in the linearisation, whose modes hold no zero for it."""
    case, point = rig("WTPTA1")
    frozen = with_values(case, model, **dict.fromkeys(rates.split(), 0.0)), point
    for given, moves in (((case, point), True), (frozen, False)):
        system = DynamicSystem(*given)
        assert (np.ptp(run(given, fault(0.2), 1.0, 0.005)[servo]) > 1e-9) == moves
        assert system.pencil()[0][[unit_variables(system, "g1")[servo]]].toarray().any() == moves
        assert any("rate limit of zero" in each for each in system.warnings + given[0].warnings) != moves
    assert np.abs(np.linalg.eigvals(reduced_system(*frozen).matrix())).min() > 1e-6
