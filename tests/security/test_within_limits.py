"""States after an outage: within an exciter's ceiling, clear of the limits, and within reach of a dispatch.

A round rotor with no saturation or losses needs Efd = |V + j Xd I|.
"""

from dataclasses import replace

import numpy as np
import pytest

from stabopf.criteria.damping import Damping
from stabopf.grid.dynamics import Device
from stabopf.methods import auto
from stabopf.optimisation.centring import centred
from stabopf.optimisation.correction import solve_correction
from stabopf.optimisation.dispatch import dispatch_model, solve_opf
from stabopf.optimisation.limits import end_flows
from stabopf.powerflow.outages import branch_outages
from stabopf.security.problem import Problem
from stabopf.security.verification import verify
from stabopf.support import effort
from support.two_plants import WIDE, two_plants

XD, RAMP = 1.8, 0.1


def with_ceiling(tmp_path, ceiling):
    """The west plant gives all the reactive power, and more of it once a circuit is out."""
    case = two_plants(tmp_path, WIDE, WIDE, x=0.12, east_q=0)
    machine = Device(
        "GENROU", (7.0, 0.04, 0.7, 0.06, 4.0, 0, XD, XD, 0.28, 0.5, 0.22, 0.14, 0, 0), generator=0
    )
    exciter = Device("SEXS", (0.1, 10.0, 100.0, 0.05, 0.0, ceiling), generator=0)
    east = (device for device in case.dynamics.devices if device.generator != 0)
    units = case.generators.replace(source_impedance=0.22j, base_mva=200.0)
    case = case.replace(generators=units, dynamics=replace(case.dynamics, devices=(machine, exciter, *east)))
    return Problem(case=case, criteria=(), candidate_outages=branch_outages(case)[:1])


def field_voltage(vm, p, q):
    return abs(vm + 1j * XD * (p - 1j * q) / 2 / vm)


def west(point):
    return np.array([point.vm[0], point.p[0], point.q[0]])


def test_a_limiter_in_a_programme_has_the_closed_form_and_its_derivatives(tmp_path):
    problem = with_ceiling(tmp_path, 1.6)
    model, stored = dispatch_model(problem.terms), problem.terms.reference
    problem.limiters.as_limits(problem.terms.case, stored).add_to(model.nlp, model.base)
    block = model.nlp.blocks[-1]
    room, count = block.function, len(block.rows)
    x, weights = np.repeat([1.04, 1.1, 0.3], count), np.ones(count)
    row = np.argmin(room.values(x))
    scale = room.values(x)[row] / (1.6 - field_voltage(1.04, 1.1, 0.3))
    slopes = room.jacobian(x).reshape(3, count)[:, row]
    bends = np.zeros((3, 3))
    bends[np.triu_indices(3)] = room.hessian(x, weights).reshape(6, count)[:, row]
    at, nudges = x[::count], 1e-4 * np.eye(3)

    def gradient(at):
        return np.array([field_voltage(*at - d) - field_voltage(*at + d) for d in nudges]) * scale / 2e-4

    assert scale > 0 and slopes == pytest.approx(gradient(at), rel=1e-6)
    differences = np.array([gradient(at + d) - gradient(at - d) for d in nudges]) / 2e-4
    assert bends == pytest.approx(np.triu(differences), rel=1e-3)


def test_a_correction_stretches_the_ramps_for_an_exciter(tmp_path):
    problem = with_ceiling(tmp_path, 1.45)
    terms, (outage,) = problem.terms, problem.candidate_outages
    base = solve_opf(terms).point
    free = solve_correction(terms, base, outage, None)
    held = solve_correction(terms, base, outage, None, problem.limiters.as_limits)
    assert free.stretch < 0 and field_voltage(*west(free.point)) > 1.55
    assert held.holds_limiters and field_voltage(*west(held.point)) == pytest.approx(1.45, abs=1e-4)
    assert held.stretch == pytest.approx((base.p[0] - held.point.p[0]) / RAMP - 1, abs=1e-4)
    assert held.stretch > 0


def test_the_dispatch_leaves_an_exciter_room_for_an_outage_without_a_copy(tmp_path):
    problem = replace(with_ceiling(tmp_path, 1.5), ramp_minutes=0.5)
    outcome = auto.solve(problem)
    (condition,) = outcome.conditions
    assert outcome.status == "secure" and not condition.charged
    assert field_voltage(*west(condition.point)) == pytest.approx(1.5, abs=1e-3)
    assert field_voltage(*west(outcome.point)) < 1.49
    assert outcome.point.p[0] - condition.point.p[0] == pytest.approx(RAMP / 10, abs=3e-4)


def test_centred_set_points_come_off_a_rating_within_the_ramps(tmp_path):
    terms = Problem(case=two_plants(tmp_path, 50, WIDE), criteria=()).terms
    base = solve_opf(terms).point
    clear = centred(terms, base, base, None)
    before, after = (next(end_flows(terms.case, point))[2][:, 0].max() for point in (base, clear))
    assert before == pytest.approx(0.5, abs=1e-6) and 0.5 - RAMP / 2 < after < 0.497
    assert centred(replace(terms, loading_margin=0.5), base, base, None) is None


@pytest.mark.parametrize(("west_mw", "secure"), [(76, True), (79.5, True), (81, False)])
def test_a_verified_state_serves_another_dispatch_only_within_its_ramps(
    tmp_path, monkeypatch, west_mw, secure
):
    """With one circuit out the west plant may give 70 MW, and so 80 MW before."""
    monkeypatch.setattr(effort, "REUSED_BUS_OUTAGES", 1)
    case = two_plants(tmp_path, 70, WIDE)
    problem = Problem(case=case, criteria=(Damping(0.0),), candidate_outages=branch_outages(case)[:1])
    stored = problem.terms.reference
    earlier = verify(problem, stored)
    found = verify(problem, replace(stored, p=np.array([west_mw, 150 - west_mw]) / 100), earlier=earlier)
    assert earlier.secure and found.secure == secure
    assert (found.states[0].assessments is earlier.states[0].assessments) == (west_mw == 76)


def test_parallel_circuits_are_twins_only_if_their_ratings_agree_too(tmp_path):
    case = two_plants(tmp_path, 70, WIDE)
    case = case.replace(branches=case.branches.replace(power_max=[0.7, 0.7, 5.0, 4.0, 5.0]))
    outages = branch_outages(case)
    firsts = Problem(case=case, criteria=()).terms.first_twins(outages)
    assert [outages.index(first) for first in firsts.values()] == [0, 0, 2, 3, 4]
