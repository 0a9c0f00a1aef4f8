import numpy as np
import pytest

from stabopf.transient.clearing_time import critical_clearing_time
from stabopf.transient.faults import ShortCircuit
from support.classical_reference import survives
from support.transient_cases import classical_case, one_machine_grid


@pytest.mark.parametrize("guess", [0.0, 0.2, 0.3, 9.0])
def test_one_machine_has_the_equal_area_time_from_any_guess(guess):
    case, point, machine = one_machine_grid()
    found = critical_clearing_time(case, point, ShortCircuit(1, guess))
    assert found.cct == pytest.approx(machine.critical_clearing_time, abs=2e-4)
    assert 0 < found.first_unstable - found.cct < 1.01e-4
    assert found.critical == (0,)


def test_where_stability_is_not_monotonic_a_stable_guess_leads_to_the_loss_below_it():
    case, point = classical_case("B")
    fault = ShortCircuit(9, 0.218, (9, 6))
    found = critical_clearing_time(case, point, fault)
    assert survives(case, point, fault)
    assert not all(survives(case, point, fault, clear) for clear in found.cct + np.arange(1, 5) * 1e-3)
    assert found.cct < 0.215
    assert survives(case, point, fault, found.cct - 0.001)
    assert any("yet not at" in warning for warning in found.warnings)


def test_a_fault_that_is_always_survived_has_no_critical_time():
    case, point, _ = one_machine_grid()
    assert critical_clearing_time(case, point, ShortCircuit(1, 0.1, reactance=5.0)).cct is None


def test_a_trip_that_is_never_survived_has_a_critical_time_of_zero():
    case, point, _ = one_machine_grid(power=2.0)
    found = critical_clearing_time(case, point, ShortCircuit(1, 0.1, (1, 2, "1")))
    assert (found.cct, found.first_unstable) == (0.0, 0.0)
