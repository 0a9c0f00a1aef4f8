"""MATLAB's values, with their operators and subscripts. A ValueError's message is fit for the user."""

from collections.abc import Callable
from math import floor
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]  # always two-dimensional: numbers, logicals, or the objects of a cell array
Value = Array | str | dict[str, Any]
Index = Array | None  # None is the whole axis

MAX_ELEMENTS = 10_000_000  # the branch table of a 100,000-bus grid has about 3 million

_ELEMENTWISE: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}


def scalar(number: float) -> Array:
    return np.full((1, 1), number)


def numbers(value: Value) -> Array:
    if not isinstance(value, np.ndarray) or value.dtype == object:
        raise ValueError("numbers are needed here, not text, a cell array or a structure")
    return value.astype(float, copy=False)


def single(value: Value) -> float:
    array = numbers(value)
    if array.size != 1 or not np.isfinite(array).all():
        raise ValueError("one finite number is needed here")
    return array.item()


def is_true(value: Value) -> bool:
    array = numbers(value)
    return array.size > 0 and bool(array.all())


def check_size(rows: float, columns: float = 1) -> None:
    if max(rows, columns, rows * columns) > MAX_ELEMENTS:
        raise ValueError(f"the result would have more than the limit of {MAX_ELEMENTS:,} elements")


def elementwise(function: Callable[[Array, Array], Array], left: Array, right: Array) -> Array:
    if any(
        one != other and 1 not in (one, other) for one, other in zip(left.shape, right.shape, strict=True)
    ):
        raise ValueError(f"the sizes {_size(left)} and {_size(right)} do not agree")
    check_size(*np.broadcast_shapes(left.shape, right.shape))
    return function(left, right)


def binary(operator: str, left: Array, right: Array) -> Array:
    if operator == "*" and left.size != 1 and right.size != 1:
        if left.shape[1] != right.shape[0]:
            raise ValueError(f"a {_size(left)} matrix cannot be multiplied by a {_size(right)} one")
        check_size(left.shape[0], right.shape[1])
        check_size(left.size * right.shape[1] / 10)
        return left @ right
    if (operator == "/" and right.size != 1) or (operator == "^" and left.size * right.size != 1):
        raise ValueError(f"'{operator}' between matrices is not evaluated; '.{operator}' is")
    return elementwise(_ELEMENTWISE.get(operator) or _ELEMENTWISE["." + operator], left, right)


def stepped(start: float, step: float, stop: float) -> Array:
    steps = max((stop - start) / step + 1e-10, -1) if step else -1
    check_size(steps)
    return start + step * np.arange(floor(steps) + 1.0)[None, :]


def cell(value: Value) -> Array:
    if isinstance(value, dict) or (isinstance(value, np.ndarray) and value.dtype == object):
        raise ValueError("a cell may hold only text or numbers")
    holder = np.empty((1, 1), object)
    holder[0, 0] = value
    return holder


def joined(parts: list[Value], axis: int) -> Value:
    """The parts side by side (axis 1) or stacked (axis 0). Stacked texts become a cell array."""
    parts = [part for part in parts if not isinstance(part, np.ndarray) or part.size]
    if len(parts) <= 1:
        return parts[0] if parts else np.zeros((0, 0))
    texts = [part for part in parts if isinstance(part, str)]
    if len(texts) == len(parts) and axis == 1:
        check_size(sum(map(len, texts)))
        return "".join(texts)
    arrays = [part if isinstance(part, np.ndarray) else cell(part) for part in parts]
    if len({array.dtype == object for array in arrays}) > 1:
        raise ValueError("text and numbers cannot be joined in one matrix")
    if len({array.shape[1 - axis] for array in arrays}) > 1:
        raise ValueError("the parts of the matrix differ in size")
    check_size(sum(array.size for array in arrays))
    return np.concatenate(arrays, axis)


def selected(array: Array, indices: list[Index]) -> Array:
    places = _places(array, indices)
    for chosen, length in zip(places, _lengths(array, len(places)), strict=True):
        if chosen.size and chosen.max() >= length:
            raise ValueError(f"subscript {chosen.max() + 1} is outside a {_size(array)} matrix")
    if len(places) == 2:
        return array[np.ix_(*places)]
    values, index = array.ravel("F")[places[0]], indices[0]
    if index is None:
        return values[:, None]
    if array.size > 1 and 1 in array.shape and (1 in index.shape or index.dtype == bool):
        return values[None, :] if array.shape[0] == 1 else values[:, None]
    return values[:, None] if index.dtype == bool else values.reshape(index.shape, order="F")


def assigned(array: Array, indices: list[Index], value: Array) -> Array:
    """A copy with the value stored at the subscripts, grown with zeros if they lie outside."""
    if array.size and (array.dtype == object) != (value.dtype == object):
        raise ValueError("text and numbers cannot be mixed in one matrix")
    unsized = array.shape == (0, 0) and len(indices) == 2  # a colon then takes its length from the value
    lone_colon = unsized and sum(index is None for index in indices) == 1
    extent = (value.size, value.size) if lone_colon else value.shape
    places = _places(np.broadcast_to(0, extent) if unsized else array, indices)
    counts = [len(chosen) for chosen in places]
    same_count = value.size == np.prod(counts) and (
        len(counts) == 1 or 1 in counts or list(value.shape) == counts
    )
    if value.size != 1 and not same_count:
        raise ValueError(f"a {_size(value)} value does not fit {'x'.join(map(str, counts))} places")
    result = _grown(
        array, [int(chosen.max(initial=-1)) + 1 for chosen in places], np.result_type(array, value)
    )
    stored = value.reshape(counts if value.size != 1 else 1, order="F")
    if len(places) == 2:
        result[np.ix_(*places)] = stored
    else:
        result.T.flat[places[0]] = stored
    return result


def deleted(array: Array, indices: list[Index]) -> Array:
    """The array less whole rows or columns, or a vector less some elements."""
    selected(array, indices)
    places = _places(array, indices)
    if len(places) == 1 and 1 in array.shape:
        return np.delete(array, places[0], int(array.shape[0] == 1))
    if len(places) == 1 or all(index is not None for index in indices):
        raise ValueError("only whole rows or columns can be deleted")
    axis = 0 if indices[1] is None else 1
    return np.delete(array, places[axis], axis)


def _grown(array: Array, needed: list[int], dtype: Any) -> Array:
    rows, columns = array.shape
    if len(needed) == 2:
        rows, columns = max(rows, needed[0]), max(columns, needed[1])
    elif needed[0] > array.size:
        if rows > 1 and columns != 1:
            raise ValueError(f"subscript {needed[0]} is outside a {_size(array)} matrix")
        rows, columns = (needed[0], 1) if rows > 1 else (1, needed[0])
    check_size(rows, columns)
    result = np.full((rows, columns), "" if dtype == object else 0, dtype)  # noqa: E721
    if array.size:
        result[: array.shape[0], : array.shape[1]] = array
    return result


def _lengths(array: Array, subscripts: int) -> tuple[int, ...]:
    return array.shape if subscripts == 2 else (array.size,)


def _places(array: Array, indices: list[Index]) -> list[Array]:
    if len(indices) not in (1, 2):
        raise ValueError("a matrix takes one or two subscripts")
    places = [_positions(*pair) for pair in zip(indices, _lengths(array, len(indices)), strict=True)]
    check_size(*map(len, places))
    return places


def _positions(index: Index, length: int) -> Array:
    if index is None:
        return np.arange(length)
    if index.dtype == bool:
        return np.flatnonzero(index.ravel("F"))
    flat = numbers(index).ravel("F")
    if not np.all((flat >= 1) & (flat == np.floor(flat))):
        raise ValueError("subscripts must be whole numbers from 1")
    check_size(flat.max(initial=0))
    return flat.astype(np.int64) - 1


def _size(array: Array) -> str:
    return f"{array.shape[0]}x{array.shape[1]}"
