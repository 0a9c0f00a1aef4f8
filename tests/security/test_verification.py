from dataclasses import dataclass, replace

import numpy as np
import pytest

import stabopf as so
from stabopf.criteria.criterion import Assessment
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.admittance import branch_flows
from stabopf.grid.case import CaseTerms
from stabopf.io.builtin import builtin_case
from stabopf.optimisation.correction import solve_correction
from stabopf.powerflow import solve as power_flow
from stabopf.powerflow.outages import parse_outages
from stabopf.security import corrective
from stabopf.security.outcome import Check, Condition, Outcome
from stabopf.security.problem import Problem
from stabopf.security.verification import conclude, verify
from stabopf.support.errors import SolverError
from support.devices import values_of, with_values

CASE = builtin_case("ne39-stressed")
POINT = power_flow.solve_power_flow(CASE).require()


@dataclass(frozen=True)
class Stub:
    """A criterion whose quick assessment always passes, and whose full one is the given function."""

    full: object = lambda case, point: True
    contingency: str | None = None
    name: str = "stub"

    def assess(self, case, point, previous=None):
        return Assessment(True, 9.0, 0.0, 1.0, "quick")

    def linearise(self, case, point, assessment):
        return []

    def verify(self, case, point):
        found = self.full(case, point)
        return found if isinstance(found, Assessment) else Assessment(found, 1.0, 0.0, found - 0.5, "in full")


def problem(*criteria, case=CASE, outages=(), **terms):
    named, candidates = parse_outages(case, outages)
    return Problem(case=case, criteria=criteria, outages=named, candidate_outages=candidates, **terms)


def outcome(point=POINT, **fields):
    claims = {"status": "secure", "reason": "", "base_point": point, "cost": 0.0, "base_cost": 0.0} | fields
    return Outcome(method="test", objective="redispatch", point=point, iterations=1, **claims)


def edited(table, column, row, value):
    values = getattr(getattr(CASE, table), column).copy()
    values[row] = value
    return CASE.replace(**{table: getattr(CASE, table).replace(**{column: values})})


def test_the_verdict_names_what_was_and_was_not_checked():
    found = verify(problem(Stub(), Stub(contingency="4:0.1"), outages="all"), POINT)
    assert found.secure and len(found.checks) == 2 + 35
    assert found.reason == (
        "verified: static limits, stub, 1 fault, 35 outages; "
        "not checked: damping, a loading margin, the state between an outage and its corrective moves, "
        "faults after an outage, 11 islanding outages"
    )
    assert "2-30" in found.warnings[0]


def test_only_the_set_points_count():
    at_loads = ~np.isin(np.arange(39), CASE.generators.bus)
    slack = np.arange(10) == 1
    claimed = replace(POINT, vm=POINT.vm + 0.03 * at_loads, va=0 * POINT.va, p=POINT.p - slack, q=0 * POINT.q)
    found = verify(problem(), claimed)
    assert found.point.flat() == pytest.approx(POINT.flat(), abs=1e-8)
    assert "100 MW from its set-point" in found.warnings[0]


POWER = np.array(branch_flows(CASE, POINT))[:, 0]
ENDS = [CASE.branches.from_bus[0], CASE.branches.to_bus[0]]


@pytest.mark.parametrize(
    ("table", "column", "value", "inward", "words"),
    [
        ("buses", "vm_min", POINT.vm[0], 1e-5, "Vmin of bus 1"),
        ("buses", "vm_max", POINT.vm[0], -1e-5, "Vmax of bus 1"),
        ("generators", "p_min", POINT.p[0], 1e-4, "Pmin of g30"),
        ("generators", "p_max", POINT.p[0], -1e-4, "Pmax of g30, by 0.02 MW"),
        ("generators", "q_min", POINT.q[0], 1e-4, "Qmin of g30"),
        ("generators", "q_max", POINT.q[0], -1e-4, "Qmax of g30"),
        ("branches", "power_max", abs(POWER).max(), -1e-4, "0.02 MVA"),
        ("branches", "active_max", abs(POWER.real).max(), -1e-4, "MW limit of branch 1-2"),
        (
            "branches",
            "current_max",
            (abs(POWER) / POINT.vm[ENDS]).max(),
            -1e-4,
            "current limit of branch 1-2",
        ),
        ("branches", "angle_min", -np.diff(POINT.va[ENDS])[0], 1e-5, "angle limit of branch 1-2"),
        ("branches", "angle_max", -np.diff(POINT.va[ENDS])[0], -1e-5, "angle limit of branch 1-2"),
    ],
)
def test_each_limit_holds_to_its_stated_tolerance(table, column, value, inward, words):
    assert verify(problem(case=edited(table, column, 0, value + inward / 2)), POINT).secure
    beyond = verify(problem(case=edited(table, column, 0, value + 2 * inward)), POINT)
    assert not beyond.secure and not beyond.failed and words in beyond.reason


def test_a_criterion_must_hold_under_a_candidate_that_no_method_enforced():
    row = CASE.branch_row(21, 22)
    found = verify(problem(Stub(lambda case, _: case.branches.in_service[row]), outages="all"), POINT)
    assert [outage.name for outage in found.failing_outages] == ["21-22"]
    assert not found.secure and found.reason.startswith("stub fails under 21-22: in full; all else holds")


def test_a_fault_is_verified_at_the_base_point_alone():
    intact = Stub(lambda case, _: case.branches.in_service.all(), "4:0.1")
    assert verify(problem(intact, outages="21-22"), POINT).secure


def test_the_loading_margin_is_applied_whatever_a_condition_claims():
    study = problem(Stub(lambda _, point: point.load_factor.max() < 1.01), loading_margin=0.02)
    found = verify(study, POINT, [Condition("intact", None, POINT)])
    assert not found.secure and "with the loading margin" in found.reason


def test_a_condition_beyond_the_ramps_is_refused():
    study = problem(outages="g30", ramp_minutes=10)
    (outage,) = study.outages
    condition = Condition("g30", outage, solve_correction(study.terms, POINT, outage, None).point)
    assert verify(study, POINT, [condition]).secure
    assert "the ramp up of" in verify(replace(study, ramp_minutes=1), POINT, [condition]).reason
    assert "from this dispatch" in verify(replace(study, ramp_minutes=1), POINT).reason


def test_load_is_shed_only_where_the_study_prices_it():
    lighter = replace(POINT, load_factor=np.full(39, 0.99))
    assert (verify(problem(case=CASE.replace(terms=CaseTerms())), lighter).point.load_factor == 1).all()
    assert (verify(problem(shed_price=1000.0), lighter).point.load_factor == 0.99).all()


def test_conclude_overrules_the_method_and_keeps_its_prices():
    own = (Check("stub", None, 3.0, 99.0, 0.0, True, 12.5, "the method's"),)
    wrong = conclude(problem(Stub(lambda *_: False), Stub(contingency="4:0.1")), outcome(checks=own))
    assert wrong.status == "insecure"
    assert wrong.checks == (
        Check("stub", None, 3.0, 1.0, 0.0, False, 12.5, "in full"),
        Check("stub", "4:0.1", 9.0, 1.0, 0.0, True, None, "in full"),
    )
    assert conclude(problem(Stub()), outcome(status="insecure", reason="gave up")).status == "secure"
    assert conclude(problem(Stub()), outcome(None)).status == "failed"


def breaks(*_, **__):
    raise SolverError("forced")


def breaks_after_an_outage(case, _):
    return case.branches.in_service.all() or breaks()


@pytest.mark.parametrize(
    "criterion",
    [
        Stub(breaks),
        Stub(breaks, "4:0.1"),
        Stub(breaks_after_an_outage),
        Stub(lambda *_: 1 / 0),
        Stub(lambda *_: Assessment(True, 1.0, 0.0, 1.0, "claims both", failed=True)),
    ],
)
def test_a_criterion_that_breaks_down_is_never_secure(criterion):
    concluded = conclude(problem(criterion, outages="21-22"), outcome())
    assert concluded.status == "failed" and not all(check.ok for check in concluded.checks)


@pytest.mark.parametrize("solved_before", [0, 1])
def test_a_power_flow_that_breaks_down_is_never_secure(monkeypatch, solved_before):
    newton, calls = power_flow._Flow.newton, iter(range(10**6))

    def failing(*arguments):
        flow = newton(*arguments)
        return flow if next(calls) < solved_before else replace(flow, converged=False, reason="forced")

    study = problem(Stub(), outages="1-2")
    conditions = (
        Condition(
            "1-2", study.outages[0], solve_correction(study.terms, POINT, study.outages[0], None).point
        ),
    )
    monkeypatch.setattr(power_flow._Flow, "newton", failing)
    assert conclude(study, outcome(conditions=conditions)).status == "failed"


def test_a_search_that_breaks_down_is_never_secure(monkeypatch):
    monkeypatch.setattr(corrective, "power_flow_at", breaks)
    assert conclude(problem(Stub(), outages="all"), outcome()).status == "failed"


def test_a_margin_that_is_no_number_is_never_secure():
    assert not verify(problem(Stub(lambda *_: Assessment(True, 1.0, 0.0, np.nan, ""))), POINT).secure


def test_an_exciter_beyond_its_ceiling_is_never_secure():
    """The regulator at bus 35 gets a ceiling that the stored point meets, and outage 21-22 does not."""
    row = CASE.generator_row(35)

    def field(case, point):
        room = DynamicSystem(case, point).headroom()
        return 10 - room.room[(room.generator == row) & (np.array(room.limit) == "VRMAX")].item()

    (exciter,) = (x for x in CASE.dynamics.devices if x.generator == row and "VRMAX" in values_of(x))
    case = with_values(CASE, exciter.model, [row], VRMAX=field(CASE, POINT) + 0.01)
    assert verify(problem(case=case), POINT).secure
    study = problem(case=case, outages="21-22")
    condition = Condition("21-22", study.outages[0], POINT)
    assert "under 21-22: VRMAX" in verify(study, POINT, [condition]).reason
    lower = replace(POINT, vm=POINT.vm - 0.02 * (np.arange(39) == CASE.bus_row(36)))
    found = verify(problem(case=case), lower)
    assert not found.secure and found.reason.startswith("headroom fails: VRMAX")


@pytest.mark.parametrize("mode", ["corrective", "preventive"])
def test_a_criterion_that_was_given_up_and_then_met_is_still_asked_after_outages(mode):
    """Its gradient is flat, so the search gives it up. The cure for the fault then happens to meet it."""
    fault = so.Fault(7, 0.3, (7, 5))
    outputs = [each.generators.p_mw[1] / 100 for each in (so.opf("wscc9"), so.secure("wscc9", [fault]))]
    own = so.Custom(
        "own",
        lambda case, point: point.p[1] if case.branches.in_service.all() else 99.0,
        lambda case, point: {},
        at_most=sum(outputs) / 2,
    )
    result = so.secure("wscc9", [own, fault], outages="8-9", outage_ratings="none", post_contingency=mode)
    assert result.status == "insecure"
    assert ("8-9", "own") in zip(result.exceptions.contingency, result.exceptions.criterion, strict=True)
