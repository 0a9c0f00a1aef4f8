"""Each model's transfer function and steady state, beside formulas from its block diagram."""

import numpy as np
import pytest

from stabopf.dynamics.system import DynamicSystem
from stabopf.grid.catalogue import catalogue
from support.validation import folders, samples, unit_variables

FREQUENCIES = 1j * np.array([0.03, 0.4, 2.0, 9.0, 60.0])


class Bench:
    def __init__(self, sample):
        self.system = DynamicSystem(*sample.on_rig(), observe=True)
        self.variables = unit_variables(self.system, sample.unit)
        at_rest = self.system.core.values()
        functions = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "pi")}
        self._names = functions | {name: at_rest[i] for name, i in self.variables.items()} | sample.names
        self._own = [
            i
            for i, name in enumerate(self.system.variable_names)
            if f" {sample.model} of {sample.unit}" in name
        ]

    def evaluate(self, expression, **more):
        return eval(f"({expression})", self._names | more)

    def push(self, name):
        """A unit change of a variable, or of the magnitude ("v 2") or angle ("angle 2") of a bus voltage."""
        change = np.zeros(self.system.size)
        if " " not in name:
            change[self.variables[name]] = 1
            return change
        part, bus = name.split()
        row = self.system.case.bus_row(int(bus))
        voltage = self.system.point.voltage[row]
        moved = voltage / abs(voltage) if part == "v" else 1j * voltage
        change[2 * row : 2 * row + 2] = moved.real, moved.imag
        return change

    def gain(self, source, target, s):
        """Through the model's own equations, with all else held."""
        a, e = self.system.pencil()
        rows = a.toarray()[self._own]
        response = np.linalg.solve(s * np.diag(e[self._own]) - rows[:, self._own], rows @ self.push(source))
        return response[self._own.index(self.variables[target])]


def test_every_model_has_a_folder():
    assert sorted(folders()) == sorted(catalogue())


def test_no_evidence_hides_under_a_key_that_no_test_reads():
    assert {key for folder in folders().values() for key in folder} == {"sample", "trace", "fault"}
    keys = {key for folder in folders().values() for sample in folder["sample"] for key in sample}
    assert keys == {"record", "partners", "transfer", "zero", "andes"}


@pytest.mark.parametrize("sample", samples(), ids=str)
def test_the_record_has_the_stated_order(sample):
    assert tuple(sample.record) == catalogue()[sample.model].parameters


@pytest.mark.parametrize("sample", samples("transfer"), ids=str)
def test_transfer_function(sample):
    bench = Bench(sample)
    for path in sample.get("transfer"):
        ours = [bench.gain(path["input"], path["output"], s) for s in FREQUENCIES]
        np.testing.assert_allclose(ours, bench.evaluate(path["gain"], s=FREQUENCIES), rtol=1e-7)


@pytest.mark.parametrize("sample", samples("zero"), ids=str)
def test_steady_state(sample):
    bench = Bench(sample)
    np.testing.assert_allclose([bench.evaluate(formula) for formula in sample.get("zero")], 0, atol=1e-9)
