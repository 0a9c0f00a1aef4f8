"""The functions that a data file may call. Each is arithmetic: none reaches files, the system or Python."""

from collections.abc import Callable
from functools import partial
from inspect import signature

import numpy as np

from stabopf.io.matlab.columns import DCLINE, INDEX_FUNCTIONS
from stabopf.io.matlab.values import Array, Value, check_size, elementwise, numbers, scalar, single

_CONSTANTS = {"pi": np.pi, "eps": np.finfo(float).eps}
_FILLS = {"zeros": 0.0, "ones": 1.0, "inf": np.inf, "nan": np.nan, "true": True, "false": False}
_MAPS: dict[str, Callable[[Array], Array]] = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "log10", "sin", "cos", "tan")},
    **{name: getattr(np, name) for name in ("floor", "ceil", "sign", "isinf", "isnan", "deg2rad", "rad2deg")},
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "fix": np.trunc,
    "round": lambda x: np.trunc(x + np.copysign(0.5, x)),
}


def call(name: str, arguments: list[Value], wanted: int) -> list[Value]:
    """The results of a function, of which the caller takes the first `wanted`."""
    key = name.lower()
    if key in INDEX_FUNCTIONS:
        return [scalar(float(number)) for number in INDEX_FUNCTIONS[key].values()]
    if key not in _FUNCTIONS:
        raise ValueError(f"'{name}' is not a variable, nor a function that is evaluated; files are never run")
    try:
        signature(_FUNCTIONS[key]).bind(*arguments)
    except TypeError:
        raise ValueError(f"'{name}' does not take {len(arguments)} arguments") from None
    result = _FUNCTIONS[key](*arguments)
    if key == "size" and wanted == 2:
        return [scalar(length) for length in numbers(result).ravel()]
    return [result]


def _shape(value: Value) -> tuple[int, ...]:
    if isinstance(value, np.ndarray):
        return value.shape
    return (1, len(value) if isinstance(value, str) else 1)


def _size(value: Value, axis: Value | None = None) -> Array:
    shape = np.array([_shape(value)], float)
    return shape if axis is None else scalar({1.0: shape[0, 0], 2.0: shape[0, 1]}.get(single(axis), 1.0))


def _counts(rows: Value | None, columns: Value | None) -> tuple[int, int]:
    given = [
        single(scalar(n)) for part in (rows, columns) if part is not None for n in numbers(part).flat[:3]
    ]
    if len(given) > 2:
        raise ValueError("a matrix has only rows and columns")
    counts = [max(int(count), 0) for count in given or [1]]
    return counts[0], counts[-1]


def _filled(fill: float, rows: Value | None = None, columns: Value | None = None) -> Array:
    shape = _counts(rows, columns)
    check_size(*shape)
    return np.full(shape, fill)


def _repeated(value: Value, rows: Value, columns: Value | None = None) -> Array:
    array, counts = numbers(value), _counts(rows, columns)
    check_size(*counts)
    check_size(array.shape[0] * counts[0], array.shape[1] * counts[1])
    return np.tile(array, counts)


def _reduced(function: Callable[..., Array], value: Value) -> Array:
    array = numbers(value)
    return function(array, axis=0 if min(array.shape) > 1 else None, keepdims=True)


def _extreme(pairwise: np.ufunc, value: Value, other: Value | None = None) -> Array:
    if other is not None:
        return elementwise(pairwise, numbers(value), numbers(other))
    return _reduced(pairwise.reduce, value) if numbers(value).size else numbers(value)


def _found(value: Value) -> Array:
    places = np.flatnonzero(numbers(value).ravel("F")) + 1.0
    return places[None, :] if _shape(value)[0] == 1 else places[:, None]


def _structure(*pairs: Value) -> Value:
    if len(pairs) % 2 or not all(isinstance(name, str) for name in pairs[::2]):
        raise ValueError("'struct' takes pairs of a name and a value")
    return dict(zip(map(str, pairs[::2]), pairs[1::2], strict=True))


_FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: partial(lambda f, x: f(numbers(x)), function) for name, function in _MAPS.items()},
    **{name: partial(lambda number: scalar(number), number) for name, number in _CONSTANTS.items()},
    **{name: partial(_filled, fill) for name, fill in _FILLS.items()},
    **{name: partial(_reduced, getattr(np, name)) for name in ("sum", "any", "all")},
    "max": partial(_extreme, np.fmax),
    "min": partial(_extreme, np.fmin),
    "size": _size,
    "length": lambda x: scalar(float(max(_shape(x)) if min(_shape(x)) else 0)),
    "numel": lambda x: scalar(float(np.prod(_shape(x)))),
    "isempty": lambda x: scalar(min(_shape(x)) == 0),
    "ismember": lambda x, among: np.isin(numbers(x), numbers(among)),
    "find": _found,
    "repmat": _repeated,
    "struct": _structure,
    "idx_dcline": lambda: {name: scalar(float(number)) for name, number in DCLINE.items()},
}
