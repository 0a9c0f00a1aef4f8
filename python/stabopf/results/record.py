"""Typed records, and the one way between them and the values of JSON."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache, partial
from typing import Annotated, Any, ClassVar, Self, TypeVar, cast, dataclass_transform

import numpy as np
from pydantic import GetPydanticSchema, TypeAdapter, ValidationError

from stabopf.support.errors import InputError

Value = TypeVar("Value")
Json = dict[str, Any]
Real = float | None  # None where it is unknown or not finite
# An array in a record that a command makes, and a list in one that is read.
Series = Annotated[Any, GetPydanticSchema(lambda _, schema_of: schema_of(list[Real]))]
Matrix = Annotated[Any, GetPydanticSchema(lambda _, schema_of: schema_of(list[list[Real]]))]


def optional() -> Any:
    """A key that the JSON leaves out while it is None."""
    return field(default=None, metadata={"optional": True})


def empty(kind: type = list) -> Any:
    """A list, or a dict, that is empty unless it is given."""
    return field(default_factory=kind)


def later(make: Callable[..., Value], *arguments: Any) -> Value:
    """A record's value that is worked out only if it is listed. Nothing but `plain` may read it."""
    return cast(Value, partial(make, *arguments))


@dataclass_transform(kw_only_default=True, eq_default=False)
class Record:
    """Its fields are its JSON keys, in order. One added after a release needs a default, for old files."""

    _optional: ClassVar[frozenset[str]]

    def __init_subclass__(cls) -> None:
        declared = fields(dataclass(kw_only=True, eq=False)(cls))  # type: ignore[arg-type]
        cls._optional = frozenset(each.name for each in declared if each.metadata.get("optional"))

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> Self:
        """From JSON values. Keys that it does not know are passed over."""
        try:
            return _adapter(cls).validate_python(values)  # type: ignore[arg-type]
        except ValidationError as error:
            first = error.errors()[0]
            cause = "it is missing" if first["type"] == "missing" else first["msg"].replace("Input", "it", 1)
            raise not_whole(first["loc"], cause) from None


def not_whole(place: Iterable[str | int], cause: str) -> InputError:
    where = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place)[1:]
    return InputError(f"this is not a whole result of stabopf: {where}: {cause}")


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def plain(value: Any) -> Any:
    """The value in the types of JSON, with null for what is not finite."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, Record):
        absent = value._optional
        return {key: plain(x) for key, x in vars(value).items() if x is not None or key not in absent}
    if isinstance(value, np.ndarray | np.generic):
        is_ready = value.dtype.kind in "fiub" and np.isfinite(value).all()
        return value.tolist() if is_ready else plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, partial):
        return plain(value())
    if isinstance(value, complex):
        return plain({"real": value.real, "imag": value.imag})
    if isinstance(value, int):
        return int(value)
    return [plain(item) for item in value] if isinstance(value, list | tuple) else str(value)
