"""The commands simulate and cct."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from stabopf.api.contingencies import Timed
from stabopf.api.criteria import wanted_of
from stabopf.api.disturbances import seconds_of, starting_state, timed_contingencies, to_simulate
from stabopf.api.job import Job, require_dynamics
from stabopf.api.results import ClearingResult, SimulationResult
from stabopf.api.rows import unit_rows, zipped
from stabopf.api.runs import judged_run, limit_evidence, worst_of
from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.case import Case
from stabopf.grid.catalogue import INVERTER_ROLES, units_with
from stabopf.grid.contingency import Event, GeneratorTrip
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Bools, Floats, Ints
from stabopf.io.study.schema import Settings
from stabopf.powerflow.stored import stored_power_flow
from stabopf.results.checks import CheckRow
from stabopf.results.record import later
from stabopf.results.simulation import (
    BusVoltage,
    ClearingAnswer,
    ClearingRow,
    EquivalentMachine,
    InverterRow,
    MachineRow,
    RecordedUnit,
    Run,
    SimeFindings,
    SimulationAnswer,
)
from stabopf.support.errors import InputError
from stabopf.support.parallel import Failure, map_each
from stabopf.support.wording import listing
from stabopf.transient import simulation
from stabopf.transient.clearing_time import ClearingTime, critical_clearing_time

# A loop over disturbances starts each from the same point, and so shares the models' initialisation too.
_remembered_flow = lru_cache(maxsize=1)(stored_power_flow)


def simulate(job: Job) -> SimulationResult:
    require_dynamics(job.case)
    listed, runs = to_simulate(job)
    case, wanted = listed.case, wanted_of(job, listed)
    _refuse_others(job, [*wanted.timed, *wanted.others], "and limits on voltage and frequency, ")
    flow = _remembered_flow(case, job.settings.q_limits)
    task = partial(judged_run, job.settings, case, flow.require(), wanted.measures)
    worst, every = runs[0], None
    if len(runs) > 1:
        DynamicSystem(case, flow.point)  # what is wrong with the case would else fail each run in turn
        worst, every = worst_of(job, runs, task)
    judged = task(worst)
    run, checks = judged.run, every or judged.limits
    flaws = [each for each in (judged.limits if run.stable else []) if each.outcome == "fails"]
    doubts = [each for each in checks if each.outcome == "undetermined" and run.stable and not flaws]
    reason = "; ".join([run.doubt or run.reason, *map(_told, flaws or doubts[:1])])
    answer = SimulationAnswer(
        **job.head(
            case, "failed" if run.doubt or doubts else "solved", reason, [*flow.warnings, *run.warnings]
        ),
        stable=run.stable,
        time=later(_time, run),
        machines=later(_machine_rows, case, run, worst.events),
        sime=later(_findings, case, run, worst.events),
        buses=None if run.voltage is None else later(_bus_rows, case, run, run.voltage),
        disturbance=worst.words + (f", the worst of {len(runs)}" if every else ""),
        inverters=later(_inverter_rows, case, run, worst.events),
        frequency_hz=later(_in_full, run, run.frequency),
        checks=checks,
        lost_load_mw=run.lost_load_mw,
        lost_generation_mw=run.lost_generation_mw,
    )
    evidence = partial(limit_evidence, job.settings, case, flow.point, wanted.measures, worst)
    return SimulationResult(answer, case.dispatched(flow.point), evidence if wanted.measures else None)


def cct(job: Job) -> ClearingResult:
    require_dynamics(job.case)
    listed = timed_contingencies(job, job.opened_case())
    _refuse_others(job, listed.criteria, "")
    case, faults = listed.case, [x for x in (*listed.faults, *listed.timed) if x.clear is not None]
    if not faults:
        way = "which --clearing gives each outage" if listed.untimed else "such as --fault 7:0.1:7-5"
        raise InputError(f"cct needs a fault, {way}; its SECONDS is only a first guess")
    flow = job.power_flow(case)
    DynamicSystem(case, flow.require())  # what is wrong with the case would else fail each fault in turn
    search = partial(_clearing_time, job.settings, case, flow.point)
    found = map_each(search, faults, job.workers, threads=True, progress=partial(job.progress, "faults"))
    rows = [_clearing_row(case, fault, each) for fault, each in zip(faults, found, strict=True)]
    notes = [note for each in found if isinstance(each, ClearingTime) for note in each.warnings]
    if others := [each.label for each in (*listed.timed, *listed.only_outages) if each.clear is None]:
        notes.append(f"these contingencies have no fault, and so no clearing time: {listing(others)}")
    failures = [f"fault {row.name}: {row.reason}" for row in rows if row.failed]
    status = "failed" if failures else "solved"
    head = job.head(case, status, listing(failures, 3, "; "), [*flow.warnings, *notes])
    return ClearingResult(ClearingAnswer(**head, faults=rows), case.dispatched(flow.point))


def _refuse_others(job: Job, others: Sequence[object], also: str) -> None:
    if others:
        raise InputError(
            f"{job.command} takes faults, such as Fault(7, 0.1) or '7:0.1', {also}and no other criterion"
        )


def _told(check: CheckRow) -> str:
    verdict = "fails" if check.outcome == "fails" else f"is undetermined under {check.contingency}"
    return f"{check.criterion} {verdict}: {check.reason}"


def _clearing_time(settings: Settings, case: Case, point: OperatingPoint, fault: Timed) -> ClearingTime:
    until = seconds_of(settings, fault)
    return critical_clearing_time(*starting_state(case, point, fault), fault, until=until, step=settings.step)


def run_record(case: Case, run: simulation.Simulation, events: Sequence[Event]) -> Run:
    machines, sime = _machine_rows(case, run, events), _findings(case, run, events)
    return Run(stable=run.stable, time=_time(run), machines=machines, sime=sime)


def _time(run: simulation.Simulation) -> Floats:
    return run.all_samples.time


def _in_full(run: simulation.Simulation, series: Floats) -> Floats:
    return run.all_samples.of(series)


def _critical(run: simulation.Simulation) -> Ints:
    return run.generators[list(run.sime.critical if run.sime else ())]


def _findings(case: Case, run: simulation.Simulation, events: Sequence[Event]) -> SimeFindings:
    sime = _sime_findings(run)
    sime.critical = np.unique(case.buses.number[case.generators.bus[_critical(run)]]).tolist()
    sime.start = min((event.time for event in events), default=0.0)
    return sime


def _machine_rows(case: Case, run: simulation.Simulation, events: Sequence[Event]) -> list[MachineRow]:
    rows = unit_rows(
        MachineRow,
        case,
        run.generators,
        critical=np.isin(run.generators, _critical(run)),
        tripped=_are_tripped(run.generators, events),
        delta_deg=np.degrees(_in_full(run, run.angle.T)),
        speed_pu=1 + _in_full(run, run.speed.T),
    )
    _add_curves(rows, run.generators, run)
    return rows


def _bus_rows(case: Case, run: simulation.Simulation, voltage: Floats) -> list[BusVoltage]:
    return zipped(BusVoltage, ~case.buses.internal, bus=case.buses.number, v_pu=_in_full(run, voltage.T))


def _inverter_rows(case: Case, run: simulation.Simulation, events: Sequence[Event]) -> list[InverterRow]:
    modelled = list(units_with(case.dynamics, *INVERTER_ROLES))
    generators = np.intersect1d(np.array(modelled, int), np.flatnonzero(case.generators.in_service))
    rows = unit_rows(InverterRow, case, generators, tripped=_are_tripped(generators, events))
    _add_curves(rows, generators, run)
    return rows


def _are_tripped(generators: Ints, events: Sequence[Event]) -> Bools:
    return np.isin(generators, [event.generator for event in events if isinstance(event, GeneratorTrip)])


def _add_curves(rows: Sequence[RecordedUnit], generators: Ints, run: simulation.Simulation) -> None:
    for row, generator in zip(rows, generators.tolist(), strict=True):
        for name, values in run.recorded.get(generator, {}).items():
            setattr(row, f"{name}_pu", _in_full(run, values))


def _sime_findings(run: simulation.Simulation) -> SimeFindings:
    if (sime := run.sime) is None:
        return SimeFindings(verdict="failed")
    one = sime.equivalent
    return SimeFindings(
        verdict="stable" if sime.stable else f"{sime.verdict} unstable",
        time=sime.time,
        angle_deg=None if sime.angle is None else np.degrees(sime.angle),
        margin=sime.margin,
        equivalent=EquivalentMachine(
            angle_deg=np.degrees(_in_full(run, one.angle)),
            accelerating_power_pu=_in_full(run, one.accelerating_power),
        )
        if one
        else None,
    )


def _clearing_row(case: Case, fault: Timed, found: ClearingTime | Failure) -> ClearingRow:
    if isinstance(found, Failure):
        return ClearingRow(name=fault.label, cct=None, failed=True, reason=found.reason)
    return ClearingRow(
        name=fault.label,
        cct=found.cct,
        failed=False,
        first_unstable=found.first_unstable,
        critical=[case.generator_name(row) for row in found.critical],
        simulations=found.simulations,
        reason=found.reason,
    )
