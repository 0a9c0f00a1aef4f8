"""The command transfer."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from stabopf.api.equipment import with_equipment
from stabopf.api.job import Job
from stabopf.api.names import generator_row
from stabopf.api.problem import security_problem, solver_of, with_tuning
from stabopf.api.results import TransferResult
from stabopf.api.security import case_and_evidence, secure_answer
from stabopf.grid.case import Case
from stabopf.grid.contingency import Element
from stabopf.grid.monitored import Interface
from stabopf.grid.table import Bools
from stabopf.methods import transfer as method
from stabopf.powerflow.shift_factors import shift_factors
from stabopf.results.transfer import BindingRow, TransferAnswer
from stabopf.security.problem import Problem
from stabopf.support.errors import InputError
from stabopf.support.wording import excerpt, listing

_TOLERANCE = 1e-6  # of the search, which counts it from the static limit, however far off that is
_LEAST_SHIFT = 1e-3  # MW across the interface, for each MW from the source to the sink


def transfer(job: Job) -> TransferResult:
    settings = job.settings
    if not settings.interface:
        raise InputError("transfer needs an interface, such as --interface 7-8-1,7-8-2")
    if settings.method != "auto":
        raise InputError(f"transfer uses the method auto, and not {settings.method}")
    untuned = solver_of(job, tolerance=_TOLERANCE)
    solve = with_equipment(job, with_tuning(job, untuned))
    problem = _with_all_load_served(security_problem(job))
    with job.study.blaming("interface"):
        interface = _interface(problem, settings.interface)
    held = np.flatnonzero(~_moving_units(job, problem.case, interface))
    found = method.solve(problem, solve, interface, tuple(held.tolist()), with_equipment(job, untuned))
    secure, mva = secure_answer(job, problem, found.outcome), problem.case.base_mva
    answer = TransferAnswer(
        **vars(secure),
        interface=interface.name,
        transfer_mw=found.flow and found.flow * mva,
        static_transfer_mw=found.static_flow and found.static_flow * mva,
        stored_transfer_mw=interface.flow(problem.case, problem.terms.reference) * mva,
        limited_by=[BindingRow(**each._asdict()) for each in found.binding],
    )
    return TransferResult(answer, *case_and_evidence(problem, found.outcome))


def _with_all_load_served(problem: Problem) -> Problem:
    """Shedding load behind the interface would raise the flow across it."""
    if problem.terms.shed_price is None:
        return problem
    case = problem.case.replace(terms=replace(problem.case.terms, shed_price=None))
    return replace(problem, case=case.warned("transfer sheds no load, whatever its price"), shed_price=None)


def _interface(problem: Problem, names: Sequence[str]) -> Interface:
    known = {each.name.upper(): each for each in (problem.monitored.interfaces if problem.monitored else ())}
    if len(names) == 1 and (named := known.get(names[0].upper())):
        if not named.branches:
            raise InputError(f"interface {excerpt(named.name)} has no branch in service")
        return named
    case, ends = problem.case, {}
    for name in names:
        try:
            element = Element.parse(name, "branch")
        except InputError:
            other = listing([x.name for x in known.values()]) or "a name from --monitor"
            raise InputError(f"{excerpt(name)} is no interface: write FROM-TO[-CKT],... or {other}") from None
        if (row := element.row(case)) in ends:
            raise InputError(f"it has branch {case.branch_name(row)} twice")
        ends[row] = bool(case.branches.from_bus[row] == case.bus_row(element.buses[0]))
    return Interface(",".join(names), tuple(ends), tuple(ends.values()))


def _moving_units(job: Job, case: Case, interface: Interface) -> Bools:
    """A side that is not given is every other unit on that side of the interface."""
    settings, running = job.settings, case.generators.in_service
    if not (settings.source or settings.sink):
        return running
    units_of = partial(_units, job, case)
    source, sink = units_of("source", settings.source), units_of("sink", settings.sink)
    if both := [case.generator_name(row) for row in np.flatnonzero(source & sink).tolist()]:
        raise InputError(f"the source and the sink both have {listing(both)}")
    factors = shift_factors(case, interface)
    sends = factors > (factors[running].min() + factors[running].max()) / 2
    source = source if settings.source else running & sends & ~sink
    sink = sink if settings.sink else running & ~sends & ~source
    if not (source.any() and sink.any() and factors[source].max() - factors[sink].min() > _LEAST_SHIFT):
        raise InputError(
            f"power from the source to the sink does not cross {interface.name} that way: "
            "check the two, and that each branch is written from the source's side"
        )
    return source | sink


def _units(job: Job, case: Case, key: str, names: Sequence[str]) -> Bools:
    units = case.generators
    chosen, areas = np.zeros(len(units), bool), case.buses.area[units.bus]
    with job.study.blaming(key):
        for name in names:
            if (number := name.lower().removeprefix("area").strip()).isdecimal():
                if not (inside := units.in_service & (areas.astype(str) == number.lstrip("0"))).any():
                    there = listing(np.unique(areas[units.in_service]))
                    raise InputError(
                        f"area {number} has no unit in service; those with units are {there}, "
                        "and a unit is written gBUS[-ID]"
                    )
                chosen |= inside
            else:
                chosen[generator_row(case, name)] = True
    return chosen
