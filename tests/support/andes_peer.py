"""Runs ANDES as a peer: its modes, and its simulation of a fault, on RAW and DYR files."""

import contextlib
import io
import logging
import os
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import scipy.linalg

_FILES = {
    "kundur": ("kundur/kundur.raw", "kundur/kundur_full.dyr"),
    "ieee14": ("ieee14/ieee14.raw", "ieee14/ieee14.dyr"),
    "nordic44": ("nordic44/N44_BC.raw", "nordic44/N44_BC.dyr"),
    "npcc": ("npcc/npcc.raw", "npcc/npcc_full.dyr"),
    "wecc": ("wecc/wecc.raw", "wecc/wecc_full.dyr"),
}


def cases_folder():
    """Of the cases that ANDES ships. It is not imported."""
    return Path(find_spec("andes").origin).parent / "cases"


def case_files(name):
    """The RAW and DYR files of one of them."""
    return tuple(cases_folder() / file for file in _FILES[name])


@dataclass(frozen=True)
class Swings:
    completed: bool
    time: np.ndarray
    machines: list  # (bus, id) of each column below
    angle: np.ndarray  # radians, by time and machine
    speed: np.ndarray  # deviation, p.u.


def load(raw, dyr, dispatch=None, *, fault=None, lost_unit=None):
    """An ANDES system at its solved power flow.

    dispatch: rows with `bus`, `id`, `p_mw` and `v_pu`, as in a result's `generators`; see dispatch_rows.
    fault: the arguments of add_fault, by name.
    lost_unit: the bus of a machine that trips at 0.1 s.
    """
    import andes

    logging.getLogger("andes").setLevel(logging.CRITICAL)
    system = andes.load(
        str(raw),
        addfile=str(dyr),
        setup=False,
        no_output=True,
        default_config=True,
        pycode_path=_generated_code(),
    )
    if dispatch is not None:
        _set_dispatch(system, dispatch)
    if fault is not None:
        add_fault(system, **fault)
    if lost_unit is not None:
        machines = [
            pair
            for model in system.SynGen.models.values()
            for pair in zip(model.idx.v, model.bus.v, strict=True)
        ]
        machine = next(index for index, bus in machines if bus == lost_unit)
        system.add("Toggle", {"idx": "trip", "model": "SynGen", "dev": machine, "t": 0.1})
    system.setup()
    for toggle in system.Toggle.idx.v:  # some of its DYR files hold a disturbance of their own
        if toggle != "trip":
            system.Toggle.set_status(toggle, 0)
    system.PFlow.config.tol = 1e-10
    system.PFlow.run()
    assert system.PFlow.converged, "the power flow of ANDES did not converge"
    return system


def dispatch_rows(case, point):
    units = case.generators
    return [
        {
            "bus": int(case.buses.number[units.bus[row]]),
            "id": str(units.id[row]),
            "p_mw": point.p[row] * case.base_mva,
            "v_pu": point.vm[units.bus[row]],
        }
        for row in np.flatnonzero(units.in_service)
    ]


def add_fault(system, bus, clear, trip=None, at=0.1, reactance=1e-4):
    """A fault that lasts `clear` seconds from `at`, then the first branch between two buses opens."""
    system.add("Fault", {"bus": bus, "tf": at, "tc": at + clear, "xf": reactance, "rf": 0.0})
    if trip is not None:
        lines = zip(system.Line.idx.v, system.Line.bus1.v, system.Line.bus2.v, strict=True)
        line = next(index for index, *ends in lines if set(ends) == set(trip))
        system.add("Toggle", {"idx": "trip", "model": "Line", "dev": line, "t": at + clear})


def eigenvalues(system):
    """The whole spectrum, structural zeros included."""
    with _quiet():
        system.TDS.init()
        return scipy.linalg.eigvals(np.array(system.EIG.calc_As()))


def swing_modes(system):
    """The modes from 0.1 to 2.5 Hz with under 30 % damping, least damped first."""
    values = eigenvalues(system)
    values = values[(values.imag > 0.2 * np.pi) & (values.imag < 5 * np.pi)]
    damping = -values.real / np.abs(values)
    return values[np.argsort(damping)][: np.count_nonzero(damping < 0.3)]


def simulate(system, until=5.0, step=1 / 120, tolerance=1e-4, tight_limiters=False):
    """Runs to the end even if synchronism is lost. The default tolerance is ANDES's own.

    ANDES evaluates its equations before it puts a state back on its limit, so a regulator that is driven hard
    leaks past the limit, by more the longer the step. `tight_limiters` has it evaluate them again afterwards.
    """
    if tight_limiters:
        evaluate = system.TDS.fg_update

        def evaluate_twice(*arguments, **named):
            evaluate(*arguments, **named)
            system.vars_to_models()
            evaluate(*arguments, **named)

        system.TDS.fg_update = evaluate_twice
    config = system.TDS.config
    config.tf, config.tstep, config.tol, config.criteria, config.no_tqdm = until, step, tolerance, 0, 1
    with _quiet():
        completed = bool(system.TDS.run(no_summary=True))
    machines = system.SynGen.get_all_idxes()
    units = system.SynGen.get("gen", machines)
    names = [_unit_name(system.StaticGen.get("bus", u), system.StaticGen.get("subidx", u)) for u in units]
    series = system.dae.ts
    angle, speed = (series.x[:, system.SynGen.get(v, machines, "a").astype(int)] for v in ("delta", "omega"))
    return Swings(completed, np.array(series.t), names, angle, speed - 1)


def extremes(system, since, until, step=1 / 120):
    """The nadir of the centre of inertia in Hz, and the least voltage of a load since a time."""
    swings = simulate(system, until, step, tight_limiters=True)
    assert swings.completed
    machines = system.SynGen.get_all_idxes()
    inertia = system.SynGen.get("M", machines) * system.SynGen.get("u", machines)
    loads = system.Bus.get("v", list(set(system.PQ.bus.v)), "a").astype(int)
    nadir = system.config.freq * (1 + (swings.speed @ inertia).min() / inertia.sum())
    return nadir, system.dae.ts.y[swings.time >= since - 1e-6][:, loads].min()


def _set_dispatch(system, dispatch):
    rows = {_unit_name(row["bus"], row["id"]): row for row in dispatch}
    for model in (system.PV, system.Slack):
        for k in np.flatnonzero(model.u.v):
            row = rows[_unit_name(model.bus.v[k], model.subidx.v[k])]
            model.p0.v[k] = row["p_mw"] / system.config.mva
            model.v0.v[k] = row["v_pu"]


def _unit_name(bus, unit):
    return int(bus), str(int(unit) if isinstance(unit, float) else unit).strip()


def _quiet():
    return contextlib.redirect_stdout(io.StringIO())


@cache
def _generated_code():
    """ANDES is slow to generate its code. Keep it with the environment, not in the user's home."""
    import andes

    parent = Path(sys.prefix if os.access(sys.prefix, os.W_OK) else tempfile.gettempdir())
    folder = parent / f"andes-{version('andes')}-generated" / "pycode"
    if not (folder / "__init__.py").exists():
        system = andes.System(default_config=True, no_undill=True, options={"pycode_path": str(folder)})
        with _quiet():
            system.prepare(quick=True, nomp=True)
    return str(folder)
