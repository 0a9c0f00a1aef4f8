"""Assesses outages and faults against the criteria, ranks them, and selects those that need enforcing."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from stabopf.criteria import select
from stabopf.criteria.criterion import Criterion
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.contingency import Outage
from stabopf.grid.point import OperatingPoint
from stabopf.optimisation.limits import listed, violations
from stabopf.optimisation.terms import Terms
from stabopf.powerflow.outages import Skipped, without_islanding
from stabopf.powerflow.stored import stored_power_flow
from stabopf.security.corrective import CorrectiveMoves
from stabopf.security.filtering import is_worthwhile
from stabopf.security.post_contingency import is_met, standing_criteria, workers_of
from stabopf.security.problem import Problem
from stabopf.security.screening.contingency import Key, Screened
from stabopf.security.screening.disturbances import by_contingency, try_disturbance, untested
from stabopf.security.screening.journal import Journal
from stabopf.security.screening.shortcuts import Shortcuts, intact_maximum
from stabopf.security.screening.trials import OutageTrial, unknown
from stabopf.support.deadline import Deadline
from stabopf.support.notes import Kind, Note, kind_of, noted
from stabopf.support.parallel import Failure, run_each
from stabopf.support.stopping import OutOfTime, stopping_at
from stabopf.support.wording import listing

__all__ = ["Screened", "Screening", "screen"]

Item = TypeVar("Item", Outage, list[Criterion])
_NO_SHORTCUTS = "the intact grid lacks the loading margin, so every outage took the full test"


@dataclass(frozen=True, eq=False)
class Screening:
    contingencies: tuple[Screened, ...]  # those selected first, and the worst of them first
    skipped: tuple[Skipped, ...]
    selected_outages: tuple[Outage, ...]  # in the same order
    point: OperatingPoint  # the base point
    warnings: tuple[str, ...]


def screen(
    problem: Problem,
    *,
    exhaustive: bool = False,
    base: OperatingPoint | None = None,
    journal: Path | None = None,
) -> Screening:
    """Screen the problem's outages, named and candidate, and its faults, from a base point.

    That is the power flow of the stored set-points, unless one is given. With `journal`, each result is kept
    in that file as it comes, and those already there are not computed again.
    """
    deadline = Deadline.after(problem.time_limit)
    base = base or stored_power_flow(problem.case).require()
    moves = CorrectiveMoves(_terms_holding(problem.terms, base), base)
    kept, skipped = without_islanding(problem.case, problem.outages + problem.candidate_outages)
    outages = {(outage.name, False): outage for outage in kept}
    faults = {(name, True): group for name, group in by_contingency(problem.criteria).items()}
    warnings = list(_check_input(problem, moves, [name for name, _ in outages]))
    criteria = standing_criteria(problem)
    quick = not exhaustive and is_worthwhile(problem.case, len(outages))
    earlier = Journal(journal, problem, base, (exhaustive, quick)) if journal else None
    run = _Run(problem, [*outages, *faults], earlier, deadline)
    if resumed := len(run.done):
        warnings.append(Note(f"resumed: {resumed} contingencies were already in {journal}", Kind.RUN))
    elif earlier and earlier.others:
        warnings.append(Note(f"not resumed: {journal} is of other data, criteria or base point", Kind.RUN))
    with suppress(OutOfTime), stopping_at(deadline):
        at_base = [criterion.verify(moves.terms.case, base) for criterion in criteria]
        warnings += [
            f"{criterion.name} fails at the point that is screened, with no outage: {found.reason}"
            for criterion, found in zip(criteria, at_base, strict=True)
            if not is_met(found)
        ]
        if run.left(outages):
            problem.progress("screening", len(run.done), len(run.names))
            intact = intact_maximum(moves)
            shortcuts = Shortcuts.of(moves, criteria, at_base, intact) if quick else None
            if quick and not shortcuts:
                warnings.append(_NO_SHORTCUTS)
            run.work(OutageTrial(moves, criteria, intact, shortcuts), run.left(outages), threads=False)
        disturbed = partial(try_disturbance, problem.terms.case, base, exhaustive)
        run.work(disturbed, run.left(faults), threads=True)
    late = "the time limit passed before its test"
    found = [run.done.get(key) or _unknown(outages.get(key) or faults[key], late) for key in run.names]
    found.sort(key=lambda each: (not each.selected, each.margin))
    selected = tuple(outages[each.key] for each in found if each.selected and each.key in outages)
    return Screening(tuple(found), skipped, selected, base, (*warnings, *noted(Kind.DOUBT, _caveats(found))))


class _Run:
    """The results so far, with the journal, the progress and the clock that go with them."""

    def __init__(
        self, problem: Problem, names: list[Key], journal: Journal | None, deadline: Deadline
    ) -> None:
        self._problem, self.names, self._journal, self._deadline = problem, names, journal, deadline
        earlier = journal.read() if journal else {}
        self.done = {name: earlier[name] for name in names if name in earlier}

    def left(self, items: Mapping[Key, Item]) -> list[tuple[Key, Item]]:
        late = self._deadline.passed
        return [] if late else [(name, item) for name, item in items.items() if name not in self.done]

    def work(self, trial: Callable[[Item], Screened], left: list[tuple[Key, Item]], threads: bool) -> None:
        results = run_each(trial, [item for _, item in left], workers_of(self._problem), threads=threads)
        with closing(results):
            for index, result in results:
                name, item = left[index]
                if isinstance(result, Failure):
                    result = _unknown(item, result.reason)
                if self._journal and not result.failed:
                    self._journal.add(result)
                self.done[name] = result
                self._problem.progress("screening", len(self.done), len(self.names))


def _unknown(item: Outage | list[Criterion], reason: str) -> Screened:
    return unknown(item.name, item, reason) if isinstance(item, Outage) else untested(item, reason)


def _check_input(problem: Problem, moves: CorrectiveMoves, outages: list[str]) -> Iterator[str]:
    """Raises what is wrong with the study itself, and would fail every contingency. Yields warnings."""
    for fault in select.faults(problem.criteria):
        fault.events(problem.case)
    if problem.criteria and (problem.case.dynamics or select.need_dynamics(problem.criteria)):
        yield from DynamicSystem(problem.case, moves.base).warnings
    if outages and (broken := violations(moves.terms.case, moves.base)):
        yield f"the point that is screened breaks {listed(broken)}"
    if outages:
        yield from (
            note for note in problem.terms.assumptions(outages) if kind_of(note) == Kind.ASSUMED_LIMIT
        )


def _terms_holding(terms: Terms, base: OperatingPoint) -> Terms:
    """A governor's range holds the base point's output, as the dynamic system widens it to."""
    if terms.governed is None:
        return terms
    held, (low, high) = (
        np.clip(base.p, terms.given.generators.p_min, terms.given.generators.p_max),
        terms.governed,
    )
    return replace(terms, governed=(np.minimum(low, held), np.maximum(high, held)))


def _caveats(found: list[Screened]) -> Iterator[str]:
    if failed := sum(each.failed for each in found):
        yield f"the test of {failed} of {len(found)} contingencies did not finish; they count as selected"
    if cut := [x.name for x in found if not x.key[1] and (x.lost_load_mw or x.lost_generation_mw)]:
        yield f"outages that cut off load or generation were judged on the rest of the grid: {listing(cut)}"
    if cleared := sum(not each.full_test for each in found):
        yield (
            f"the filter decided {cleared} outages: their loading margins are lower bounds and their "
            "modes estimates (the method sssc tests every one in full)"
        )
