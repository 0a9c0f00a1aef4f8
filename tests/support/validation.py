"""Finds the validation folders, and puts a model's sample record on the test rig.

A folder is named after its model, and its validation.toml holds:

    [[sample]]   record    "NAME=value ..." in the record's order
                 partners  other folders, whose first samples join it on the unit (default: by role)
                 transfer  [{input, output, gain}]: the model's own transfer function, in s
                 zero      expressions that are zero at rest
                 andes     which of "modes" and "swings" to compare with ANDES on the rig
    [[trace]]    a run of PSS/E; see test_psse_traces.py
    [fault]      checkpoints of PSS/E through a short circuit; see test_psse_faults.py

Expressions may use the record's values, and the unit's variables at rest, by name.
"""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.admittance import admittance_matrix
from stabopf.grid.catalogue import catalogue
from stabopf.grid.dynamics import Device, Dynamics
from stabopf.io.load import load_case
from stabopf.powerflow.solve import solve_power_flow
from stabopf.transient.trajectory import integrate
from support.devices import changed, with_only

FOLDER = Path(__file__).parents[1] / "validation"
RIG = FOLDER / "rig.raw"
_PARTNERS = {
    "machine": [],
    "exciter": ["GENROU"],
    "governor": ["GENROU", "SEXS"],
    "stabilizer": ["GENROU", "SEXS"],
    "compensator": ["GENROU", "SEXS"],
    "converter": [],
    "converter_control": ["REGCA1"],
    "plant_control": ["REGCA1", "REECB1"],
    "grid_former": [],
    "torque_control": ["REGCA1", "REECA1"],
    "drive_train": ["REGCA1", "REECA1"],
    "plant_share": ["REGCA1", "REECB1", "PLNTBU1"],
    "load": ["GENROU", "SEXS"],
    "motor": ["GENROU", "SEXS"],
}
_OTHER_MACHINES = Device("GENCLS", (6.0, 4.0), generator=1), Device("GENCLS", (3.0, 2.0), generator=2)
LOAD_BUS = 1


@cache
def folders():
    return {
        path.parent.name: tomllib.loads(path.read_text("utf-8"))
        for path in sorted(FOLDER.glob("*/validation.toml"))
    }


@dataclass(frozen=True)
class Sample:
    model: str
    index: int

    def __str__(self):
        return f"{self.model}-{self.index + 1}"

    def get(self, key, default=()):
        return folders()[self.model]["sample"][self.index].get(key, default)

    @property
    def record(self):
        pairs = (item.split("=") for item in self.get("record").split())
        return {name: value.strip("'") if value.startswith("'") else float(value) for name, value in pairs}

    @property
    def names(self):
        """The record by names that expressions can hold: T'do is T1do, S(1.0) is S10 and TA/TB is TA_TB."""
        spelt = {"''": "2", "'": "1", "/": "_", "(": "", ")": "", ".": ""}
        return {re.sub(r"''|['/().]", lambda m: spelt[m[0]], name): v for name, v in self.record.items()}

    @property
    def unit(self):
        return "load 2" if catalogue()[self.model].role in ("load", "motor") else "g1"

    def device(self):
        place = {"generator": 0} if self.unit == "g1" else {"bus": LOAD_BUS}
        return Device(self.model, tuple(self.record.values()), **place)

    def on_rig(self, rotor="psse"):
        """The case and its solved point."""
        partners = self.get("partners", _PARTNERS.get(catalogue()[self.model].role))
        devices = (self.device(), *(Sample(name, 0).device() for name in partners), *_OTHER_MACHINES)
        case, point = _solved_rig()
        return case.replace(dynamics=Dynamics(devices, rotor=rotor)), point


def rig(model, index=0, **changes):
    """A sample on the rig, with some of its values changed."""
    case, point = Sample(model, index).on_rig()
    own, *others = case.dynamics.devices
    return with_only(case, [changed(own, **changes), *others]), point


def on_stiff_rig(sample, **changes):
    """The system of a motor. Infinite buses keep the frequency, against which its slip is measured."""
    case, point = sample.on_rig()
    sources = (Device("GENCLS", (0.0, 0.0), generator=row) for row in range(len(case.generators)))
    return DynamicSystem(with_only(case, [changed(sample.device(), **changes), *sources]), point)


def series(case_and_point, events, until, step, **options):
    """The variables of g1 through a run, by name, and the time as "t"."""
    system = DynamicSystem(*case_and_point, observe=True)
    run = integrate(system, events, until, step, variables=range(system.size), **options)
    assert run.status == "completed"
    return {name: run.variables[:, i] for name, i in unit_variables(system, "g1").items()} | {"t": run.time}


def load_power(case, voltage):
    """What the branches bring to the load's bus. The voltages are by bus, or by time and bus."""
    return -voltage[..., LOAD_BUS] * np.conj(admittance_matrix(case) @ voltage.T)[LOAD_BUS]


def samples(having="record"):
    found = (Sample(model, i) for model, folder in folders().items() for i in range(len(folder["sample"])))
    return [sample for sample in found if sample.get(having, None) is not None]


def unit_variables(system, unit):
    """Indices in z by short name; "efd SEXS of g1" is efd."""
    names = enumerate(system.variable_names)
    return {name.split()[0]: i for i, name in names if name.endswith(f" of {unit}")}


@cache
def _solved_rig():
    case = load_case(RIG)
    return case, solve_power_flow(case, tolerance=1e-12).point


def record(head, model):
    """The DYR record of the model's first sample."""
    values = (f"'{v}'" if isinstance(v, str) else f"{v:g}" for v in Sample(model, 0).record.values())
    return f"{head} {' '.join(values)} /\n"
