"""The figures of voltage and frequency show the very runs that were judged."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import stabopf as so
from support.paths import EXAMPLES

LIMITS = {"voltage_recovery": "0.8@0.5,97%@2", "min_frequency": 59.5}


def lines(figure):
    found = [line for axes in figure.get_axes() for line in axes.get_lines()]
    plt.close(figure)
    return {line.get_label(): np.array(line.get_ydata(), float) for line in found}


def test_a_simulation_shows_its_worst_bus_and_its_nadir():
    result = so.simulate(EXAMPLES / "grid.raw", "7:0.1:7-8-1", **LIMITS)
    value = dict(zip(result.checks.criterion, result.checks.after, strict=True))
    drawn = lines(result.plot("recovery"))
    assert np.nanmin(drawn["bus 7 WEST"] - drawn["envelope"]) == pytest.approx(
        value["voltage recovery"], abs=1e-4
    )
    assert np.nanmin(drawn["envelope"]) == 0.8
    drawn = lines(result.plot("frequency"))
    assert (
        drawn["simulated"].min() == pytest.approx(value["min frequency"], abs=1e-4)
        and drawn["limit"][0] == 59.5
    )
    assert "STABLE, BUT OUTSIDE THE LIMITS" in repr(result) and 'class="verdict bad"' in result._repr_html_()


def test_a_secured_dispatch_shows_the_contingency_with_least_room():
    case = so.load(EXAMPLES / "grid.raw")
    result = so.secure(case, fault="8:0.05,7:0.05", voltage_recovery="0.5@1", min_frequency=59, jobs=1)
    checks, evidence = result.checks, result.to_dict()["evidence"]
    for criterion, part in (("voltage recovery", "recovery"), ("min frequency", "frequency")):
        own = checks[checks.criterion == criterion]
        assert evidence[part]["name"] == own.contingency[own.after.idxmin()]
    nadir = checks.after[checks.criterion == "min frequency"].min()
    assert lines(result.plot("frequency"))["after"].min() == pytest.approx(nadir, abs=1e-4)


def test_the_run_after_tuning_is_drawn_with_the_tuned_settings():
    study = {"fault": "7:0.05", "min_frequency": 59, "damping": 0.05, "tune": "stabilizers", "jobs": 1}
    result = so.secure(EXAMPLES / "grid.raw", **study)
    (nadir,) = result.checks.after[result.checks.criterion == "min frequency"]
    assert len(result.tuned)
    assert lines(result.plot("frequency"))["after"].min() == pytest.approx(nadir, abs=2e-5)
