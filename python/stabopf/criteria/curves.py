"""The curves behind the limits on a trajectory, for a figure to show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from stabopf.criteria.after_outage import AfterOutage, flow_without
from stabopf.criteria.criterion import Criterion
from stabopf.criteria.frequency import centres
from stabopf.criteria.on_trajectory import OnTrajectory, judge
from stabopf.criteria.traces import TrajectoryMeasure
from stabopf.criteria.voltage_recovery import VoltageRecovery, load_buses
from stabopf.grid.case import Case
from stabopf.grid.point import OperatingPoint
from stabopf.grid.table import Floats, Ints
from stabopf.transient.shared_run import SharedRun, shared_run


@dataclass(frozen=True, eq=False, kw_only=True)
class LimitCurves:
    time: Floats  # as far as the limits were followed
    hertz: Floats  # by time and island that serves load
    buses: Ints  # the rows of the load buses; none if there is no envelope
    voltage: Floats  # by time and each of those
    envelope: list[tuple[float, Floats]]  # from this time on, the least voltage of each


def curves_under(
    criteria: Iterable[Criterion], contingency: str, case: Case, point: OperatingPoint
) -> LimitCurves | None:
    """None if no such limit holds under it, or its prior outage leaves no power flow."""
    own = [each for each in criteria if each.contingency == contingency]
    if prior := next((each.out for each in own if isinstance(each, AfterOutage)), None):
        case, flow = flow_without(case, point, prior)
        if not flow.converged:
            return None
        point, own = flow.point, [each.criterion for each in own if isinstance(each, AfterOutage)]
    limits = [each for each in own if isinstance(each, OnTrajectory)]
    if not limits:
        return None
    scenario = limits[0].scenario
    run = shared_run(case, point, scenario.plans(case)[1], scenario.voltages)
    return curves_of(run, [each.measure for each in limits])


def curves_of(run: SharedRun, measures: Sequence[TrajectoryMeasure]) -> LimitCurves:
    for measure in measures:
        judge(measure, run)  # which lengthens the run as far as it needs
    path, first = run.to(run.longest.time[-1], run.has_voltages), run.system.point.vm
    stages = [stage for each in measures if isinstance(each, VoltageRecovery) for stage in each.envelope]
    buses = load_buses(run)[: None if stages else 0]
    weights = np.array([centre.hertz_per_speed for centre in centres(run)]).reshape(-1, path.speed.shape[1])
    return LimitCurves(
        time=path.time,
        hertz=run.system.case.frequency + path.speed @ weights.T,
        buses=buses,
        voltage=np.zeros((len(path.time), 0)) if path.voltage is None else path.voltage[:, buses],
        envelope=[(run.last_event + stage.seconds, stage.floor(first[buses])) for stage in stages],
    )
