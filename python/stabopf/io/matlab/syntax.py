"""The syntax tree of the part of MATLAB that case files use. `at` is an offset in the text."""

from array import array
from dataclasses import dataclass, field


class SourceError(Exception):
    """A fault at an offset of the text, which the caller turns into a file and a line."""

    def __init__(self, at: int, cause: str) -> None:
        super().__init__(cause)
        self.at = at


@dataclass(slots=True)
class Constant:
    at: int
    value: float | str


@dataclass(slots=True)
class WholeAxis:
    """A lone colon in a subscript."""

    at: int


@dataclass(slots=True)
class Subscript:
    arguments: list["Expression"]
    braces: bool


@dataclass(slots=True)
class Reference:
    """A name with its fields and subscripts, as in `mpc.bus(:, 3)`; or a call."""

    at: int
    name: str
    steps: list[str | Subscript]


@dataclass(slots=True)
class Unary:
    at: int
    operator: str
    operand: "Expression"


@dataclass(slots=True)
class Chain:
    """Operators applied from left to right. It is flat, so that a long sum needs no deep recursion."""

    at: int
    first: "Expression"
    links: list[tuple[str, list["Expression"]]]


@dataclass(slots=True)
class Row:
    at: int
    elements: list["Expression"] = field(default_factory=list)
    spans: list[tuple[int, int]] = field(default_factory=list)


@dataclass(slots=True)
class NumberRows:
    """Successive rows of one width that hold only plain numbers."""

    at: int
    width: int
    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    starts: list[int] = field(default_factory=list)


@dataclass(slots=True)
class Matrix:
    at: int
    rows: list[Row | NumberRows]
    cell: bool


Expression = Constant | WholeAxis | Reference | Unary | Chain | Matrix


@dataclass(slots=True)
class Assignment:
    at: int
    targets: list[Reference]
    value: Expression


@dataclass(slots=True)
class Command:
    """A word such as `clear` or `return`, with the words after it."""

    at: int
    name: str
    words: list[str]


@dataclass(slots=True)
class If:
    at: int
    branches: list[tuple[Expression, list["Statement"]]]


@dataclass(slots=True)
class For:
    at: int
    name: str
    values: Expression
    body: list["Statement"]


Statement = Assignment | Command | If | For | Expression


@dataclass(slots=True)
class Program:
    outputs: list[str]  # of the main function; none for a script
    body: list[Statement]
    end: int  # where a further statement would go
    operands: int  # how many it has, apart from rows of plain numbers
