"""What the package assumes of Ipopt and cyipopt, on problems with known answers."""

import logging
import signal
from concurrent.futures import ThreadPoolExecutor

import cyipopt
import numpy as np
import pytest

from stabopf._core import ldl
from stabopf.io.builtin import builtin_case
from stabopf.optimisation import ipopt, ipopt_options
from stabopf.optimisation.dispatch import dispatch_model
from stabopf.optimisation.nlp import Nlp
from stabopf.optimisation.objectives import Polynomials
from stabopf.security.problem import Problem
from stabopf.support.deadline import Deadline
from stabopf.support.errors import InputError
from stabopf.support.stopping import OutOfTime, stopping_at

SQUARES = np.array([[0.0, 0.0], [0.0, 0.0], [1.0, 1.0]])


def nearest_point(lower, upper, cost=None):
    """Least x² + y² with lower <= x + y <= upper."""
    nlp = Nlp()
    xy = nlp.variables("xy", [3.0, -1.0], -10.0, 10.0)
    nlp.add_cost(xy, cost or Polynomials(SQUARES))
    nlp.add_linear(nlp.constraints("sum", 1, lower, upper), xy)
    return nlp


@pytest.mark.parametrize(("lower", "upper", "level"), [(2, np.inf, 2), (-np.inf, -3, -3), (4, 4, 4)])
def test_a_multiplier_is_the_fall_of_the_objective_as_the_bound_rises(lower, upper, level):
    solution = ipopt.solve(nearest_point(lower, upper))
    assert solution.objective == pytest.approx(level**2 / 2)
    assert solution.multipliers == pytest.approx([-level])


def test_multipliers_of_variable_bounds_are_positive():
    nlp = nearest_point(-50, 50)
    nlp.set_bounds(np.arange(2), [1.0, -9.0], [9.0, -2.0])
    solution = ipopt.solve(nlp)
    assert solution.lower_multipliers == pytest.approx([2, 0], abs=1e-6)
    assert solution.upper_multipliers == pytest.approx([0, 4], abs=1e-6)


def test_only_a_converged_solve_is_solved():
    nlp = nearest_point(2, 5)
    assert ipopt.solve(nearest_point(30, 40)).status == "infeasible"
    assert ipopt.solve(nlp, options={"max_iter": 1}).status == "failed"
    assert ipopt.solve(nlp, deadline=Deadline.after(0)).status == "stopped"
    assert ipopt.solve(nearest_point(2, 5, Polynomials(SQUARES * np.nan))).status == "failed"


def test_a_warm_start_carries_over_by_key_and_id():
    first = ipopt.solve(nearest_point(2, 5))
    nlp = Nlp()
    nlp.add_price(nlp.variables("other", 0.0, 0.0, 0.0), 1.0)
    yx = nlp.variables("xy", [7.0, 7.0], -10.0, 10.0, ids=[1, 0])
    nlp.add_cost(yx, Polynomials(SQUARES))
    nlp.add_linear(nlp.constraints("sum", 1, 2, 5), yx)
    start = ipopt.solve(nlp, warm=first, options={"max_iter": 0})
    assert start.x[yx] == pytest.approx([1, 1], abs=1e-5)
    assert start.multipliers == pytest.approx([-2], abs=1e-4)
    assert ipopt.solve(nlp, warm=first).iterations < ipopt.solve(nlp).iterations


@pytest.mark.parametrize("callback", ["jacobian", "hessian"])
def test_an_error_in_a_callback_reaches_the_caller(callback):
    cost = Polynomials(SQUARES)
    setattr(cost, callback, lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        ipopt.solve(nearest_point(2, 5, cost))


def test_ctrl_c_stops_the_solve_and_leaves_the_handler_as_it_was(ctrl_c):
    cost, calls = Polynomials(SQUARES), []
    hessian = cost.hessian

    def interrupted(*arguments):
        calls.append(ctrl_c())
        return hessian(*arguments)

    cost.hessian = interrupted
    with pytest.raises(KeyboardInterrupt):
        ipopt.solve(nearest_point(2, 5, cost))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert len(calls) == 1


def test_nothing_is_printed_and_no_stray_option_file_is_read(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("max_iter 0\nprint_level 5\n")
    assert ipopt.solve(nearest_point(2, 5)).solved
    assert capfd.readouterr() == ("", "")


def test_callbacks_stay_out_of_the_users_log(caplog):
    caplog.set_level(logging.INFO)
    cyipopt.set_logging_level()  # as on its import, where it takes over the user's level
    assert ipopt.solve(nearest_point(2, 5)).solved
    assert not caplog.records


def test_more_equations_than_free_variables_are_solved_if_they_agree():
    nlp = nearest_point(4, 4)
    nlp.add_linear(nlp.constraints("difference", 1, 2, 2), [0, 1], [1.0, -1.0])
    nlp.set_bounds(np.array([0]), 3.0, 3.0)
    assert ipopt.solve(nlp).x == pytest.approx([3, 1])
    nlp.set_bounds(np.array([0]), 2.0, 2.0)
    assert not ipopt.solve(nlp).solved


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"no_such_option": 1}, "no_such_option = 1"),
        ({"max_iter": 2.5}, "max_iter = 2.5"),
        ({"max_iter": 10**30}, "max_iter"),
        ({"tol": -1}, "tol = -1"),
        ({"mu_strategy": "brisk"}, "mu_strategy = 'brisk'"),
        ({"tol": [1]}, "a number or a word"),
        ({"linear_solver": "ma57", "hsllib": "absent.so"}, "is that solver installed"),
    ],
)
def test_a_bad_option_is_an_input_error_and_prints_nothing(options, words, capfd):
    with pytest.raises(InputError, match=words):
        ipopt.solve(nearest_point(2, 5), options=options)
    ldl.flush_c_streams()
    assert capfd.readouterr().out == ""


def test_an_option_may_be_written_in_any_type_that_means_the_same(capfd):
    options = {"max_cpu_time": 60, "max_iter": 1.0, "tol": np.float64(1e-9), "mehrotra_algorithm": False}
    assert ipopt.solve(nearest_point(2, 5), options=options).iterations == 1
    ldl.flush_c_streams()
    assert capfd.readouterr().out == ""


def network(name="ne39"):
    return dispatch_model(Problem(case=builtin_case(name), criteria=()).terms).nlp


@pytest.mark.parametrize("limit", ["max_cpu_time", "max_wall_time"])
def test_ipopts_own_time_limits_stop_it(limit):
    solution = ipopt.solve(network(), options={limit: 1e-9})
    assert solution.status == "stopped"
    assert "time exceeded" in solution.message


@pytest.mark.parametrize("careful", [False, True])
@pytest.mark.parametrize("options", [{"linear_solver": "mumps"}, {"mumps_pivtol": 1e-6}])
def test_our_linear_solver_takes_the_steps_of_mumps(options, careful):
    ours, theirs = (ipopt.solve(network(), options=each, careful=careful) for each in ({}, options))
    assert (ours.own_solver, theirs.own_solver) == (True, False)
    assert ours.iterations == theirs.iterations
    assert ours.x == pytest.approx(theirs.x, abs=1e-7)


def test_mumps_takes_over_where_our_solver_gives_no_step(monkeypatch):
    monkeypatch.setattr(ldl, "open_session", lambda: None)  # every call of it then reports an error
    solution = ipopt.solve(nearest_point(2, 5))
    assert (solution.status, solution.own_solver) == ("solved", False)
    assert solution.x == pytest.approx([1, 1])


def test_mumps_serves_an_ipopt_that_cannot_load_our_solver(monkeypatch):
    monkeypatch.setitem(ipopt_options.OWN_SOLVER, "hsllib", "absent.so")
    solution = ipopt.solve(nearest_point(2, 5))
    assert (solution.status, solution.own_solver) == ("solved", False)


def test_a_repeated_equation_is_solved_by_our_solver():
    nlp = nearest_point(4, 4)
    nlp.add_price(nlp.variables("z", 1.0, 0.0, 2.0), 1.0)
    nlp.add_linear(nlp.constraints("sum again", 1, 8, 8), [0, 1], 2.0)
    solution = ipopt.solve(nlp)
    assert solution.solved and solution.own_solver
    assert solution.x == pytest.approx([2, 2, 0], abs=1e-6)


def test_solves_on_threads_give_what_they_give_alone():
    programmes = [network(name) for name in ("ne39", "wscc9")] * 4
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(ipopt.solve, programmes))
    alone = [ipopt.solve(nlp) for nlp in programmes[:2]] * 4
    assert all(a.own_solver and np.array_equal(a.x, b.x) for a, b in zip(together, alone, strict=True))


def test_a_solve_with_no_deadline_of_its_own_obeys_the_one_around_it():
    passed = Deadline.after(0)
    with stopping_at(passed):
        assert ipopt.solve(nearest_point(2, 5), deadline=passed).status == "stopped"
        with pytest.raises(OutOfTime):
            ipopt.solve(nearest_point(2, 5))
