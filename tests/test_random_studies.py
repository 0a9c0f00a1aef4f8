"""A few of the studies of benchmarks/random_studies.py, and that their recheck can object."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import stabopf as so
from support import recheck
from support.drawing import draw
from support.transient_cases import at_opf


@cache
def solved(number):
    study = draw(number)
    return study, study.solve()


@pytest.mark.parametrize("number", [0, 1, 4, 6, 8, 9, 10])
def test_the_recheck_passes_the_answer_and_not_the_plain_opf(number):
    study, outcome = solved(number)
    assert outcome.status == "secure" or (study.problem.candidate_outages and outcome.status != "failed")
    assert all(each.contingency for each in outcome.exceptions)
    assert study.objection(outcome) is None
    if not study.problem.outages:
        assert recheck.objection(study.problem, study.plain, {}).startswith(("Damping", "Hinf", "Fault"))


def test_the_recheck_objects_to_an_outage_that_is_wrongly_said_to_hold():
    study, outcome = solved(8)
    assert outcome.exceptions and study.objection(replace(outcome, status="secure", exceptions=()))
    (outage,) = (each for each in study.problem.candidate_outages if each.name == "4-5")
    assert recheck.objection(study.problem, outcome.point, {outage: outcome.point}) == "4-5: a static limit"
    study, outcome = solved(6)
    assert "a ramp" in replace(study, problem=replace(study.problem, ramp_minutes=0.01)).objection(outcome)


def test_the_plain_calculations_agree_with_the_package():
    case, point = at_opf("ne39")
    assert recheck.power_flow(case, point).vm == pytest.approx(point.vm, abs=1e-6)
    assert np.abs(recheck.power_flow(case, point).q - point.q).max() < 1e-5
    case, point = at_opf("wscc9")
    assert recheck.gain(case, point) == pytest.approx(so.Hinf(50).verify(case, point).value, abs=1e-3)
