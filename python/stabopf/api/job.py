"""One command on one case, and what every result of it says."""

import os
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field

from stabopf.api.names import branch_row
from stabopf.api.rows import bus_names
from stabopf.criteria.criterion import Criterion
from stabopf.grid.case import Case
from stabopf.grid.contingency import Outage
from stabopf.io.study.reader import Study
from stabopf.io.study.schema import Settings
from stabopf.io.units import netted_rows
from stabopf.powerflow.outages import without_islanding
from stabopf.powerflow.solve import PowerFlow
from stabopf.powerflow.stored import stored_power_flow
from stabopf.results.answer import CaseFacts, Head, InputFile, Seconds, weighed
from stabopf.security.problem import Progress, silent
from stabopf.support.errors import InputError
from stabopf.support.notes import Kind, kind_of, noted
from stabopf.support.parallel import Workers

_PRESENTATION = {"format", "description", "out", "json_", "quiet", "jobs"}


@dataclass(frozen=True, eq=False)
class Job:
    command: str
    case: Case
    study: Study
    criteria: Sequence[Criterion] = ()  # given as objects, beside those that the settings name
    executor: Executor | None = None
    progress: Progress = silent
    read_seconds: float = 0.0
    started: float = field(default_factory=time.perf_counter)

    @property
    def settings(self) -> Settings:
        return self.study.settings

    @property
    def cores(self) -> int:
        """By default all that this process may use."""
        if self.settings.jobs:
            return self.settings.jobs
        from loky import cpu_count

        return cpu_count()

    @property
    def workers(self) -> Workers:
        return Workers(self.cores, self.executor or self.settings.scheduler)

    def opened_case(self) -> Case:
        """The case less the branches that are open from the start."""
        if not self.settings.open:
            return self.case
        with self.study.blaming("open"):
            rows = tuple(branch_row(self.case, name) for name in self.settings.open)
            outage = Outage(", ".join(map(self.case.branch_name, rows)), branches=rows)
            for skipped in without_islanding(self.case, [outage])[1]:
                raise InputError(f"opening {skipped.name} {skipped.reason}")
        return outage.apply(self.case).warned(f"out of service, as asked: {outage.name}")

    def power_flow(self, case: Case) -> PowerFlow:
        return stored_power_flow(case, self.settings.q_limits)

    def head(self, case: Case, status: str, reason: str = "", warnings: Iterable[str] = ()) -> Head:
        """The fields that all answers share. This stops the clock."""
        options = self.settings.model_dump(exclude_defaults=True, exclude=_PRESENTATION)
        options |= {"criteria": list(map(repr, self.criteria))} if self.criteria else {}
        notes, doubts = weighed([*case.warnings, *noted(Kind.ANSWER, warnings)])
        return Head(
            command=self.command,
            status=status,
            reason=reason,
            inputs=[
                InputFile(path=os.path.abspath(x.path), format=x.format, sha256=x.sha256)
                for x in case.sources
            ],
            warnings=notes,
            doubts=doubts,
            seconds=Seconds(read=self.read_seconds, solve=time.perf_counter() - self.started),
            case=_case_facts(case),
            options=options,
            bus_names=bus_names(case),
            inherited=list(case.inherited) or None,
        )


def require_dynamics(case: Case) -> None:
    if case.dynamics is None:
        why = "".join(f"; {note}" for note in case.warnings if kind_of(note) == Kind.NO_DYNAMICS)
        raise InputError(f"{case.name} has no dynamic data: give --dyr FILE, or --dynamics typical{why}")


def _case_facts(case: Case) -> CaseFacts:
    return CaseFacts(
        name=case.name,
        description=case.description,
        base_mva=case.base_mva,
        frequency_hz=case.frequency,
        invented_dynamics=case.dynamics is not None and case.dynamics.invented,
        dropped_models={} if case.dynamics is None else dict(case.dynamics.dropped),
        netted_units=len(netted_rows(case)),
    )
