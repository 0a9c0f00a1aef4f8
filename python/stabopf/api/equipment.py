"""Switched shunts and tap changers as controls: which may move, and the rows that say how they did."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypedDict

import numpy as np

from stabopf.api.contingencies import gather, names_lists
from stabopf.api.job import Job
from stabopf.criteria.criterion import is_disturbed
from stabopf.grid.case import Case
from stabopf.grid.controls import Controls
from stabopf.methods import equipment as method
from stabopf.optimisation.dispatch import OpfResult
from stabopf.optimisation.equipment import Equipment
from stabopf.results.equipment import ShuntRow, TapRow
from stabopf.security.outcome import Outcome
from stabopf.security.problem import Problem
from stabopf.support.errors import InputError
from stabopf.support.notes import Kind, Note
from stabopf.support.wording import listing

_SOURCES = {
    "shunts": "switched shunt that may move: a RAW file's, in service, with blocks and a MODSW other than 0",
    "taps": "tap changer that may move: a RAW file's, with COD 1 or 2, a range and no correction table",
}


class SettingRows(TypedDict, total=False):
    shunts: list[ShuntRow]
    taps: list[TapRow]


def with_equipment(job: Job, solve: Callable[[Problem], Outcome]) -> Callable[[Problem], Outcome]:
    """The method, in turn with the setting of shunts and taps if the study asks for that."""
    settings = job.settings
    if not settings.controls:
        return solve
    if settings.method != "auto":
        raise InputError(f"controls: shunts and taps move with the method auto, and not {settings.method}")
    return partial(_solve, job, solve)


def _solve(job: Job, solve: Callable[[Problem], Outcome], problem: Problem) -> Outcome:
    equipment, notes = _movable(job, problem)
    outcome = method.solve(problem, solve, equipment) if len(equipment) else solve(problem)
    return replace(outcome, warnings=(*outcome.warnings, *notes))


def as_set(problem: Problem, controls: Controls) -> Problem:
    """With the shunts and taps of these controls, for which the points of their outcome were solved."""
    moved = Controls(shunts=controls.shunts, taps=controls.taps)
    return problem.with_settings(moved) if moved.shunts or moved.taps else problem


def plain_with_equipment(
    job: Job, problem: Problem, solve: Callable[[Problem], OpfResult]
) -> tuple[OpfResult, Controls]:
    """For opf."""
    if not job.settings.controls:
        return solve(problem), Controls()
    equipment, notes = _movable(job, problem)
    found, controls = (
        method.solve_plain(problem, solve, equipment) if len(equipment) else (solve(problem), Controls())
    )
    return replace(found, warnings=(*found.warnings, *notes)), controls


def _movable(job: Job, problem: Problem) -> tuple[Equipment, list[Note]]:
    """With notes on what was asked for and cannot move."""
    case, asked = problem.case, job.settings.controls
    shunts = [place for place, shunt in enumerate(case.shunts) if shunt.blocks and "shunts" in asked]
    changers = [x for x in range(len(case.tap_changers)) if "taps" in asked and _is_closed(case, x)]
    found = {"shunts": shunts, "taps": changers}
    notes = [f"{case.name} has no {_SOURCES[kind]}" for kind in _SOURCES if kind in asked and not found[kind]]
    # What a contingency takes from a bus is fixed when it is read.
    lost = _buses_that_lose_shunts(job, problem) if shunts else set()
    if fixed := listing(sorted({case.shunts[place].bus for place in shunts} & lost)):
        notes.append(f"switched shunts stay as stored at buses where a contingency takes a shunt: {fixed}")
    equipment = Equipment(case, tuple(x for x in shunts if case.shunts[x].bus not in lost), tuple(changers))
    measured = np.isin(equipment.branches, _interface_branches(problem))
    if fixed := listing(equipment.branches[measured], name=case.branch_name):
        notes.append(f"taps stay as stored on the branches of an interface: {fixed}")
    kept = tuple(place for place, on_one in zip(changers, measured, strict=True) if not on_one)
    return replace(equipment, changers=kept), [Note(text, Kind.ANSWER) for text in notes]


def setting_rows(job: Job, case: Case, controls: Controls) -> SettingRows:
    """Of those that moved. A study that does not ask for any has neither key."""
    if not job.settings.controls:
        return {}
    shunts = [(case.shunts[place], after) for place, after in controls.shunts.items()]
    lines, numbers, mva = case.branches, case.buses.number, case.base_mva
    return {
        "shunts": [
            ShuntRow(bus=x.bus, id=x.id, before=_tidy(x.admittance.imag * mva), after=_tidy(after * mva))
            for x, after in shunts
        ],
        "taps": [
            TapRow(
                from_bus=numbers[lines.from_bus[row]],
                to_bus=numbers[lines.to_bus[row]],
                circuit=lines.circuit[row],
                before=_tidy(lines.tap[row]),
                after=_tidy(after),
            )
            for row, after in controls.taps.items()
        ],
    }


def _tidy(setting: float) -> float:
    """With the digits that the written file has."""
    return float(f"{setting:.12g}")


def _is_closed(case: Case, place: int) -> bool:
    changer = case.tap_changers[place]
    try:
        case.branch_row(changer.from_bus, changer.to_bus, changer.circuit)
    except InputError:  # an edit or --open took it out
        return False
    return True


def _buses_that_lose_shunts(job: Job, problem: Problem) -> set[int]:
    case, outages = problem.case, [*problem.outages, *problem.candidate_outages]
    outages += [x.outage(case) for x in problem.criteria if is_disturbed(x)]
    if problem.criteria and names_lists(job):
        outages += [each.outage(case) for each in gather(job, case, ()).timed]
    return {int(case.buses.number[row]) for outage in outages for row, _ in outage.shunts}


def _interface_branches(problem: Problem) -> list[int]:
    """The programme of the settings does not measure their flows through a tap that moves."""
    rated = [x for x in (problem.monitored.interfaces if problem.monitored else ()) if np.isfinite(x.limit)]
    rated += [problem.transfer.interface] if problem.transfer else []
    return [row for interface in rated for row in interface.branches]
