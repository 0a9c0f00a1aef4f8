"""Checks of what Python's callers pass in, which no reader has seen."""

from typing import Any
from weakref import WeakSet

import numpy as np

from stabopf.grid.case import Case
from stabopf.grid.catalogue import catalogue
from stabopf.grid.point import OperatingPoint
from stabopf.support.errors import InputError

# The other columns are limits, where infinity is none and NaN is not given.
_FINITE = {
    "buses": "vm va load_power load_current load_admittance shunt injection",
    "branches": "r x b tap shift from_shunt to_shunt",
    "generators": "p q vm_set base_mva source_impedance step_up_impedance step_up_tap",
}
_checked: WeakSet[Case] = WeakSet()  # a case cannot change


def checked_case(case: object) -> Case:
    """A case may have been changed by hand since it was read."""
    if not isinstance(case, Case):
        raise InputError(f"this takes a case from load(), not {type(case).__name__}")
    if case in _checked:
        return case
    if not (0 < case.base_mva < np.inf and 0 < case.frequency < np.inf and len(case.buses)):
        raise InputError("a case needs a bus, and a base power and a frequency above zero")
    for name, columns in _FINITE.items():
        for column in columns.split():
            _require(f"{name}.{column}", np.isfinite(getattr(getattr(case, name), column)), "is not finite")
    branches, units, buses = case.branches, case.generators, len(case.buses)
    ends = {"branches.from_bus": branches.from_bus, "branches.to_bus": branches.to_bus}
    ends |= {
        "generators.bus": units.bus,
        "generators.regulated_bus": units.regulated_bus + (units.regulated_bus == -1),
    }
    for name, rows in ends.items():
        _require(name, (rows >= 0) & (rows < buses), "is no row of the buses")
    if any(costs is not None and len(costs) != len(units) for costs in (case.costs, case.reactive_costs)):
        raise InputError("a case needs one cost for each generator")
    rows_of_units = set(range(len(units)))
    for name, use in case.dynamics.by_model.items() if case.dynamics else ():
        model = catalogue().get(name)
        is_placed = use.generators <= rows_of_units and all(x in range(buses) for x in use.buses)
        if model is None or use.value_counts != {len(model.parameters)} or not is_placed:
            raise InputError(f"a device {name} has an unknown model or row, or the wrong number of values")
    _checked.add(case)
    return case


def checked_point(case: Case, point: object) -> OperatingPoint:
    shapes = [part.shape for part in vars(case.stored_point()).values()]
    if not isinstance(point, OperatingPoint) or [part.shape for part in vars(point).values()] != shapes:
        raise InputError("the operating point does not fit the case")
    if not np.isfinite(point.flat()).all():
        raise InputError("the operating point holds a value that is not finite")
    return point


def checked_matrix(matrix: Any) -> Any:
    """A square matrix of numbers. SciPy trusts a sparse one's indices, and crashes on a bad one."""
    from scipy import sparse

    try:
        if not sparse.issparse(matrix):
            matrix = np.asarray(matrix)
        elif matrix.format in ("csr", "csc", "bsr"):
            matrix = matrix.copy()
            matrix.check_format(full_check=True)
        else:
            entries = matrix.tocoo()
            matrix = sparse.csc_array((entries.data, (entries.row, entries.col)), matrix.shape)
    except ValueError as error:
        raise InputError(f"this is no matrix: {error}") from None
    shape = matrix.shape
    if matrix.dtype.kind not in "biufc" or len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        raise InputError(f"the matrix must be square and hold numbers, not {matrix.dtype} of shape {shape}")
    return matrix.astype(np.result_type(matrix.dtype, float))


def _require(name: str, holds: Any, otherwise: str) -> None:
    if not holds.all():
        raise InputError(f"case.{name} {otherwise} in row {int(np.argmin(holds))}")
