"""The procedure of the paper's section IV, on classical machines: simulate, set limits, solve, again."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from stabopf.criteria.transient import Fault
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.methods.published.tsc.embedding import Embedding, PeakAngle, embed
from stabopf.methods.published.tsc.limits import AngleLimits, FaultVerdict
from stabopf.methods.published.tsc.options import Options
from stabopf.optimisation import ipopt
from stabopf.optimisation.dispatch import DispatchModel
from stabopf.optimisation.nlp import Nlp
from stabopf.security.problem import Progress
from stabopf.support.deadline import Deadline
from stabopf.support.errors import SolverError
from stabopf.transient.equivalent import Split
from stabopf.transient.simulation import Simulator

_PERTURBATION = 0.2


class Loop:
    """Holds the last dispatch solved for, so that it outlives a failure or an interruption."""

    def __init__(
        self,
        model: DispatchModel,
        case: Case,
        base: ipopt.Solution,
        faults: Sequence[Fault],
        options: Options,
        deadline: Deadline,
    ) -> None:
        self._model, self._options, self._deadline = model, options, deadline
        self._random = np.random.default_rng(options.seed)
        self._embedding: Embedding | None = None
        self.limits = [AngleLimits(fault, math.radians(options.decrement_deg)) for fault in faults]
        self.case = case  # with classical machines
        self.solution = base
        self.iterations = 0
        self.history: list[dict[str, object]] = []

    @property
    def point(self) -> OperatingPoint:
        return self._model.base.value(self.solution.x)

    @property
    def is_out_of_time(self) -> bool:
        return self._deadline.passed

    def peaks(self, limits: AngleLimits) -> dict[Split, PeakAngle]:
        return self._embedding.peaks(limits.embedded, self.solution) if self._embedding else {}

    def run(self, progress: Progress) -> None:
        """Return once every fault is stable; raise SolverError with what blocks that."""
        while True:
            progress("tsc", self.iterations, None)
            simulator = Simulator(self.case, self.point)
            findings = [(limits, limits.examine(simulator)) for limits in self.limits]
            self._record(findings)
            unstable = [(limits, finding) for limits, finding in findings if not finding.holds]
            if not unstable:
                return
            if self.iterations >= self._options.max_iterations:
                raise SolverError(f"tsc stopped after {self.iterations} iterations")
            for limits, finding in unstable:
                limits.tighten(finding, {split: peak.angle for split, peak in self.peaks(limits).items()})
            self._solve()

    def _solve(self) -> None:
        limits = {each.embedded: each.groups for each in self.limits if each.groups}
        embedding = embed(
            self._model, self.case, self.point, limits, self._options.step, self._options.horizon
        )
        warm = self.solution if self._embedding or not embedding.starts_flat else None
        if warm is None:
            embedding.nlp.start = np.concatenate(
                [self.solution.x, embedding.nlp.start[len(self.solution.x) :]]
            )
        solve = partial(ipopt.solve, deadline=self._deadline)
        found = [solve(embedding.nlp, warm=warm)]
        if found[0].status in ("infeasible", "failed"):
            found.append(solve(embedding.nlp, careful=True))
        for _ in range(self._options.restarts):
            found.append(solve(self._perturbed(embedding.nlp)))
        solved = [solution for solution in found if solution.solved]
        if not solved:
            raise SolverError(_obstacle(found[-1]))
        self.solution, self._embedding = min(solved, key=lambda solution: solution.objective), embedding
        self.iterations += 1

    def _perturbed(self, nlp: Nlp) -> Nlp:
        """The programme with each value of its starting dispatch moved at random, by 20 % at most."""
        base, moved = self._model.base, nlp.copy()
        columns = np.concatenate([base.vm, base.va, base.p, base.q])
        noise = np.clip(
            self._random.normal(0, _PERTURBATION / 3, len(columns)), -_PERTURBATION, _PERTURBATION
        )
        moved.start = nlp.start.copy()
        moved.start[columns] = self.solution.x[columns] * (1 + noise)
        return moved

    def _record(self, findings: Sequence[tuple[AngleLimits, FaultVerdict]]) -> None:
        limits, worst = min(findings, key=lambda pair: (pair[1].holds, pair[1].sime.margin or 0.0))
        sime = worst.sime
        self.history.append(
            {
                "iteration": self.iterations,
                "cost": self.solution.objective,
                "margin": sime.margin,
                "fault": limits.fault.label,
                "verdict": "fragile" if sime.stable and not worst.holds else sime.verdict,
                "time": sime.time,
                "angle_deg": None if sime.angle is None else math.degrees(sime.angle),
                "limit_deg": math.degrees(min(limits.groups.values())) if limits.groups else None,
                "ipopt_iterations": self.solution.iterations,
            }
        )


def _obstacle(solution: ipopt.Solution) -> str:
    if solution.status == "infeasible":
        return "no dispatch was found that keeps the embedded swings within their angle limits"
    return f"Ipopt failed on the embedded problem: {solution.message}"
