"""A whole study: search, hold the outages, verify, and go back with whatever stands in the way."""

from dataclasses import replace

from stabopf.criteria.criterion import Criterion
from stabopf.methods.auto.exceptions import beyond_reach
from stabopf.methods.auto.iterate import Iterate
from stabopf.methods.auto.options import Options
from stabopf.methods.auto.study import AutoRun, NoDispatchError
from stabopf.security.outcome import Outcome
from stabopf.security.problem import Problem
from stabopf.security.verification import conclude
from stabopf.support.deadline import Deadline
from stabopf.support.stopping import OutOfTime, stopping_at

_MOST_VERIFICATIONS = 12


def run(problem: Problem, options: Options, goal: Criterion | None) -> Outcome:
    deadline = Deadline.after(problem.time_limit)
    study = AutoRun(problem, options, goal)
    try:
        try:
            with stopping_at(deadline):
                return _secure(study)
        except NoDispatchError as error:
            outcome = conclude(study.problem, study.history.outcome(error.status, error.reason))
            if outcome.point or not error.nearest:
                return outcome
            return replace(outcome, exceptions=beyond_reach(study.problem, error.nearest))
    except OutOfTime:
        return study.history.unverified("the time limit passed")
    except KeyboardInterrupt:
        return study.history.unverified("the search was interrupted")


def _secure(study: AutoRun) -> Outcome:
    here: Iterate = study.plain_optimum()
    here = study.without_hopeless(here) or here
    here = study.with_outages_held(here) or here
    verifications = 0
    while True:
        here = study.searched(study.without_beyond_reach(here))
        if (
            changed := study.with_exception(here)
            or study.with_outages_held(here)
            or study.with_deferred(here)
        ):
            here = changed
            continue
        verifications += 1
        if verifications < _MOST_VERIFICATIONS and (changed := study.previewed(here)):
            here = changed
            continue
        found = study.verified(here)
        revised = study.revised(here, found) if verifications < _MOST_VERIFICATIONS else None
        if revised is None:
            return study.concluded(here, found)
        here = revised
