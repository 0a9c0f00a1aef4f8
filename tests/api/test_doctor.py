import numpy as np
import pytest

from stabopf.api.doctor import examine
from stabopf.grid.dynamics import Dynamics
from stabopf.grid.mismatch import solved_with_reactive_limits
from stabopf.io.load import load_case
from stabopf.powerflow.solve import solve_power_flow
from support.raw_files import DYR, GENROU, SEXS, TGOV1, raw_file


@pytest.fixture
def solved(tmp_path):
    """The three-bus grid at its solution, with this DYR text and these columns of its generators."""

    def load(dyr=DYR, q_limits=False, **columns):
        (tmp_path / "grid.raw").write_text(raw_file())
        (tmp_path / "grid.dyr").write_text(dyr)
        case = load_case(tmp_path / "grid.raw", unsupported="drop")
        units = case.generators.replace(**{"q_max": 2.0, "q_min": -2.0} | columns)
        case = case.replace(generators=units)
        case = case.dispatched(solve_power_flow(case, q_limits=q_limits).require())
        return case.replace(generators=case.generators.replace(vm_set=units.vm_set))

    return load


def finds(case, *phrases):
    return any(all(phrase in finding for phrase in phrases) for finding in examine(case).findings)


def test_a_sound_case_has_its_counts_and_no_finding(solved):
    found = examine(solved())
    assert found.counts == {"buses": 3, "generators": 2, "branches": 2}
    assert found.models == {"GENROU": 1, "SEXS": 1, "TGOV1": 1, "GENCLS": 1}
    assert (found.findings, found.netted, found.islands, found.load_mw) == ((), (), 1, 150)
    assert found.solved
    assert found.mismatch_mva < 1e-6


def test_a_load_changed_after_the_solution_shows_as_the_mismatch_of_its_bus(solved):
    case = solved()
    case = case.replace(buses=case.buses.replace(load_power=[0, 0, 1.58 + 0.46j]))
    found = examine(case)
    assert not found.solved
    assert found.mismatch_mva == pytest.approx(10)
    assert vars(found.worst_buses[0]) == pytest.approx({"bus": 3, "mw": 8, "mvar": 6})
    assert finds(case, "do not solve", "3 (10.0 MVA)")


def test_stale_outputs_are_told_from_stale_voltages(solved):
    case = solved()
    assert finds(case.replace(generators=case.generators.replace(q=0.0)), "outputs do not fit")


def test_static_limits_exceeded_at_the_start_are_named_with_the_excess(solved):
    case = solved(p_max=[1.8, 0.5])
    case = case.replace(
        branches=case.branches.replace(power_max=[1.0, 3.0]), buses=case.buses.replace(vm_max=[1.01, 2, 2])
    )
    assert finds(case, "Pmax of g2, by 10 MW")
    assert finds(case, "Vmax of bus 1, by 0.01 p.u.")
    assert finds(case, "rating of branch 2-3")


def test_limiters_exceeded_at_the_start_are_named_with_the_excess(solved):
    dyr = DYR.replace(TGOV1, TGOV1.replace("1.0", "0.25", 1)).replace(SEXS, SEXS.replace("5.0", "1.0"))
    case = solved(dyr, source_impedance=0.25j)
    assert finds(case, "VMAX of TGOV1", "widened", f"g1 by {case.generators.p[0] / 2 - 0.25:.3g}")
    assert finds(case, "EMAX of SEXS", "g1")


def test_reactances_out_of_order_are_named(solved):
    assert finds(solved(DYR.replace(GENROU, GENROU.replace("1.7", "0.5"))), "Xq is less than X'q: g1")


def test_a_machine_base_far_below_the_output_is_doubted(solved):
    assert finds(solved(base_mva=[50, 50]), "machine's base, which may be wrong: g1")


def test_a_classical_machine_on_too_small_a_base_shows_in_its_internal_voltage(solved):
    assert finds(solved(base_mva=[200, 5]), "internal voltage", "g2")
    assert not finds(solved(base_mva=[200, 5], source_impedance=[0.25j, 0.01j]), "internal voltage")


@pytest.mark.parametrize("scale", [1, 1e-3, 1e-5])
def test_a_flat_start_is_no_solution_however_small_the_loads(solved, scale):
    case = solved()
    buses = case.buses.replace(load_power=case.buses.load_power * scale, shunt=0)
    case = case.replace(
        buses=buses.replace(vm=1.0, va=0.0),
        branches=case.branches.replace(b=0.0, tap=1.0),
        generators=case.generators.replace(p=0.0, q=0.0),
    )
    assert not examine(case).solved
    assert examine(case.dispatched(solve_power_flow(case).require())).solved


def test_netted_generators_and_unknown_models_are_counted(solved):
    found = examine(solved(DYR.replace("GENCLS", "GENXYZ")))
    assert (found.netted, found.netted_mw, found.unsupported) == (("g2",), 60, {"GENXYZ": 1})


def test_netting_is_reported_for_a_case_of_any_origin_as_it_now_is():
    case = load_case("wscc9")
    case = case.replace(dynamics=Dynamics(tuple(d for d in case.dynamics.devices if d.generator != 2)))
    assert "1 generator (85.0 MW)" in " ".join(examine(case).assumed)
    assert "netted" not in " ".join(load_case(load_case(case), dynamics="typical").warnings)


def test_a_case_with_no_solution_is_a_finding_and_no_error(solved):
    case = solved()
    case = case.replace(buses=case.buses.replace(load_power=[0, 0, 15]))
    assert finds(case, "1500.0 MW is more than the 290.0 MW")
    assert finds(case, "did not converge")


def test_a_solution_stored_at_a_reactive_limit_is_examined_there(solved):
    held = solved(q_limits=True, q_max=[2, -0.2])
    assert held.buses.vm[1] < 1.005
    assert solved_with_reactive_limits(held)
    assert examine(held).findings == ()
    assert not solved_with_reactive_limits(held.replace(buses=held.buses.replace(va=np.zeros(3))))
    ignored = solved(q_max=[2, -0.2])
    assert not solved_with_reactive_limits(ignored)
    assert finds(ignored, "Qmax of g2")
