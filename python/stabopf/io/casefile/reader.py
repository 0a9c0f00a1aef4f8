"""Reading a case file."""

import dataclasses
import re
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from stabopf.grid.case import Case, CaseTerms, Source
from stabopf.grid.catalogue import catalogue
from stabopf.grid.costs import Cost, PolynomialCost
from stabopf.grid.dynamics import Dynamics, LoadModel
from stabopf.grid.network import Branches, Buses, Generators
from stabopf.grid.table import Table
from stabopf.io.casefile import schema
from stabopf.io.casefile.devices import read_devices
from stabopf.io.casefile.text_table import TextTable
from stabopf.io.energise import energised
from stabopf.io.network_rules import circuit_ids, find_fault, piecewise_cost, unit_ids, with_unusable_costs
from stabopf.io.text import StrPath, read_text
from stabopf.io.toml_file import leniently, plain_message, unquoted
from stabopf.support.errors import FileError, InputError


def read_case_file(path: StrPath) -> Case:
    """Read a `.case` file."""
    text, sha256, warnings = read_text(Path(path))
    file = CaseFile(Path(path), text)
    case = file.case().replace(sources=(Source(Path(path), "case", sha256),)).warned(*warnings)
    return energised(case, np.zeros(len(case.buses), bool))


class CaseFile:
    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.text = text
        self.document = self._validated(self._parsed())
        self.bus_rows: dict[int, int] = {}

    def case(self) -> Case:
        document = self.document
        tables = {key: self.network_table(key) for key in schema.COLUMN_NAMES}
        buses = self._buses(tables["buses"])
        generators = self._generators(tables["generators"])
        case = Case(
            name=self.path.stem if document.name is None else document.name,
            base_mva=document.base_mva,
            frequency=document.frequency_hz,
            buses=buses,
            branches=self._branches(tables["branches"]),
            generators=generators,
            terms=CaseTerms(**document.terms.model_dump()),
            description=document.description.strip(),
            warnings=tuple(document.warnings),
        )
        if not generators.in_service.any():
            raise tables["generators"].error(None, "none is in service")
        if fault := find_fault(case):
            raise tables[fault.table].error(fault.row, fault.cause)
        if document.dynamics is not None:
            case = case.replace(dynamics=self._dynamics(document.dynamics, case))
        try:
            active, reactive = (_costs(tables["generators"], name) for name in ("cost", "reactive_cost"))
        except InputError as error:
            return with_unusable_costs(case, error)
        return case.replace(costs=active, reactive_costs=reactive)

    def _parsed(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except (ValueError, RecursionError) as error:
            place = re.search(r" \(at line (\d+), column \d+\)", str(error))
            cause = str(error).replace(place[0], "") if place else str(error)
            raise FileError(self.path, int(place[1]) if place else None, f"not valid TOML: {cause}") from None

    def _validated(self, content: dict[str, Any]) -> schema.Document:
        version = unquoted(content.get("format"))
        if isinstance(version, int) and version != schema.FORMAT:
            cause = f"the file has format {version}, and this release reads format {schema.FORMAT}"
            raise FileError(self.path, self._line_of("format"), cause)
        try:
            return leniently(schema.Document, content)
        except ValidationError as error:
            # A misspelt key is also a missing one, and only the misspelling has a line.
            first = min(error.errors(), key=lambda item: item["type"] == "missing")
            keys = [key for key in first["loc"] if isinstance(key, str)]
            causes = {"missing": "it is missing", "extra_forbidden": "there is no such key"}
            cause = causes.get(first["type"], plain_message(first["msg"]))
            line = None if first["type"] == "missing" else self._line_of(keys[-1])
            raise FileError(self.path, line, f"{'.'.join(keys)}: {cause}") from None

    def _line_of(self, key: str) -> int | None:
        place = self._place_of(key)
        return None if place is None else self.text.count("\n", 0, place) + 1

    def _place_of(self, key: str) -> int | None:
        found = re.search(rf"(?m)^[ \t\[\"]*(\w+\.){{0,2}}{re.escape(key)}[ \t\"]*[=\]]", self.text)
        return found.start() if found else None

    def network_table(self, key: str) -> TextTable:
        text = getattr(self.document, key)
        return TextTable(self.path, key, text, self._first_line(key, text), schema.COLUMN_NAMES[key])

    def _model_table(self, name: str, text: str) -> TextTable:
        line, model = self._first_line(name, text), catalogue().get(name.upper())
        if model is None:
            close = get_close_matches(name.upper(), catalogue(), 1)
            hint = f"; did you mean {close[0]}?" if close else ""
            raise FileError(self.path, line, f"{name}: there is no such model{hint}")
        return TextTable(self.path, model.name, text, line, ["bus", "id", *model.parameters])

    def _first_line(self, key: str, text: str) -> int:
        """Searched from the key on, since two models may have tables of the same text."""
        start = self.text.find(text, self._place_of(key) or 0) if text else -1
        return self.text.count("\n", 0, start) + 1 if start >= 0 else (self._line_of(key) or 0) + 1

    def _buses(self, table: TextTable) -> Buses:
        if len(table) == 0:
            raise table.error(None, "there are no buses")
        buses = Buses(**self._fields(table, schema.BUS_COLUMNS, Buses))
        for row, number in enumerate(buses.number.tolist()):
            if self.bus_rows.setdefault(number, row) != row:
                raise table.error(row, f"bus {number} appears twice")
        return buses

    def _branches(self, table: TextTable) -> Branches:
        branches = Branches(**self._fields(table, schema.BRANCH_COLUMNS, Branches))
        if "circuit" not in table:
            branches = branches.replace(circuit=circuit_ids(branches.from_bus, branches.to_bus))
        if "transformer" not in table:
            branches = branches.replace(transformer=(branches.tap != 1) | (branches.shift != 0))
        return branches

    def _generators(self, table: TextTable) -> Generators:
        units = Generators(**self._fields(table, schema.GENERATOR_COLUMNS, Generators))
        return units if "id" in table else units.replace(id=unit_ids(units.bus))

    def _fields(self, table: TextTable, columns: tuple[schema.Column, ...], record: type[Table]) -> Any:
        defaults: dict[str, Any] = {field.name: field.default for field in dataclasses.fields(record)}
        defaults["base_mva"] = self.document.base_mva
        fields: dict[str, Any] = {}
        for column in columns:
            default = defaults[column.field]
            if isinstance(default, complex):
                default = default.imag if column.imaginary else default.real
            values = np.array([default if value is None else value for value in self._values(table, column)])
            fields[column.field] = fields[column.field] + 1j * values if column.imaginary else values
        return fields

    def _values(self, table: TextTable, column: schema.Column) -> list[Any]:
        values = table.column(column.name, column.type, required=column.required)
        if column.unit == "bus":
            for row, number in enumerate(values):
                if number is not None and number not in self.bus_rows:
                    raise table.error(row, f"there is no bus {number}")
            return [self.bus_rows.get(number) for number in values]
        if column.type is schema.KindName:
            return [schema.BUS_KINDS.get(name) for name in values]
        scale = column.scale(self.document.base_mva)
        return [None if value is None else value / scale for value in values] if column.unit else values

    def _dynamics(self, section: schema.DynamicsSection, case: Case) -> Dynamics:
        devices = read_devices(
            case, [self._model_table(model, text) for model, text in section.models.items()]
        )
        (az, ai, ap), (rz, ri, rp) = section.loads.active, section.loads.reactive
        loads = LoadModel((az, ai, ap), (rz, ri, rp))
        return Dynamics(devices, loads, section.rotor, section.invented, tuple(section.dropped.items()))


def _costs(table: TextTable, name: str) -> tuple[Cost, ...] | None:
    if name not in table:
        return None
    costs = []
    for row, cell in enumerate(table.column(name, str, required=True)):
        try:
            costs.append(_cost(cell))
        except InputError as error:
            raise table.error(row, f"{name} is {cell}: {error}") from None
    return tuple(costs)


def _cost(cell: str) -> Cost:
    try:
        terms = np.array([[float(part) for part in term.split(":")] for term in cell.split(",")])
    except ValueError:
        terms = np.full((1, 1), np.nan)
    if not np.isfinite(terms).all() or terms.shape[1] > 2:
        raise InputError("write coefficients as 0.01,20,100 or points as 0:0,50:900,100:2000")
    if terms.shape[1] == 1:
        return PolynomialCost(tuple(terms[:, 0].tolist()))
    return piecewise_cost(terms[:, 0], terms[:, 1])
