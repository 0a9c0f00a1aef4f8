"""Starting from a stored result: its set-points, shunts, taps and stabiliser settings."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from stabopf.grid.case import Case, Source
from stabopf.grid.catalogue import catalogue
from stabopf.grid.contingency import Element
from stabopf.grid.controls import Controls
from stabopf.grid.dynamics import Device
from stabopf.grid.point import OperatingPoint
from stabopf.io.casefile.schema import NotNegative, Number, Positive
from stabopf.io.text import StrPath
from stabopf.io.toml_file import first_mistake
from stabopf.results.file import read_json, result_path
from stabopf.results.record import not_whole
from stabopf.support.errors import FileError, InputError
from stabopf.support.notes import Kind, Note
from stabopf.support.wording import counted, excerpt, listing


class _Part(BaseModel):
    model_config = ConfigDict(extra="ignore")


class _Unit(_Part):
    bus: int
    id: Annotated[str | None, BeforeValidator(lambda x: str(x) if type(x) is int else x)] = None
    p_mw: Number
    q_mvar: Number | None = None
    v_pu: Positive | None = None


class _Bus(_Part):
    bus: int
    v_pu: NotNegative
    angle_deg: Number
    served: NotNegative = 1.0


class _Shunt(_Part):
    bus: int
    id: str
    after: Number


class _Tap(_Part):
    from_bus: int
    to_bus: int
    circuit: str
    after: Positive


class _Tuned(_Part):
    unit: str
    model: str
    parameter: str
    before: Number | None = None
    after: Number


class _Changes(_Part):
    """What a result changes in its case, and a later result on that case does not list again."""

    tuned: list[_Tuned] = []
    shunts: list[_Shunt] = []
    taps: list[_Tap] = []
    served: dict[int, NotNegative] = {}  # by the number of each bus that sheds load


class _Dispatch(_Part):
    status: str = "solved"
    exceptions: list[Any] = []
    generators: list[_Unit]
    buses: list[_Bus] = []
    tuned: list[_Tuned] = []
    shunts: list[_Shunt] = []
    taps: list[_Tap] = []
    inherited: list[_Changes] = []

    @property
    def changes(self) -> _Changes:
        served = {each.bus: each.served for each in self.buses if each.served != 1}
        return _Changes(tuned=self.tuned, shunts=self.shunts, taps=self.taps, served=served)


def with_dispatch(case: Case, place: StrPath) -> Case:
    """The case at the set-points of a stored result, with the load that it served."""
    path = result_path(place)
    content, sha256 = read_json(path)
    try:
        case = with_result_dispatch(case, content)
    except InputError as error:
        raise FileError(path, None, str(error)) from None
    return case.replace(sources=(*case.sources, Source(path, "dispatch", sha256)))


def with_result_dispatch(case: Case, document: Mapping[str, Any]) -> Case:
    if not document.get("generators"):
        raise InputError("this result holds no dispatch")
    dispatch = _validated(document)
    try:
        for changes in (*dispatch.inherited, dispatch.changes):
            case = _changed(case, changes)
        case = _dispatched(case, dispatch)
    except InputError as error:
        raise InputError(f"the dispatch is not one of this case: {error}") from None
    if dispatch.status in ("solved", "secure"):
        return case
    but = f" and {counted(len(dispatch.exceptions), 'exception')}" if dispatch.exceptions else ""
    return case.warned(f"the dispatch comes from a result with the status {dispatch.status}{but}")


def _changed(case: Case, changes: _Changes) -> Case:
    record = changes.model_dump(mode="json", exclude_defaults=True)
    if not record:
        return case
    served = np.ones(len(case.buses))
    if record not in case.inherited:  # settings may be made twice, but load is shed once
        served[[case.bus_row(number) for number in changes.served]] = list(changes.served.values())
    inherited = (*(each for each in case.inherited if each != record), record)
    case = _tuned(_settings(case, changes).apply(case), changes.tuned)
    case = case.replace(buses=case.buses.with_load_times(served), inherited=inherited)
    return case.warned("the load that the dispatch sheds is left out") if np.any(served < 1) else case


def _settings(case: Case, changes: _Changes) -> Controls:
    places = {(shunt.bus, shunt.id): place for place, shunt in enumerate(case.shunts) if shunt.blocks}
    for absent in (x for x in changes.shunts if (x.bus, x.id) not in places):
        raise InputError(f"{case.name} has no switched shunt {excerpt(absent.id)} at bus {absent.bus}")
    return Controls(
        shunts={places[x.bus, x.id]: x.after / case.base_mva for x in changes.shunts},
        taps={case.branch_row(x.from_bus, x.to_bus, x.circuit): x.after for x in changes.taps},
    )


def _tuned(case: Case, changes: list[_Tuned]) -> Case:
    """A unit takes its settings if it has that stabiliser, or if the result added one where it has none."""
    devices, models = case.dynamics.devices if case.dynamics else (), catalogue()
    present = {(each.generator, models[each.model].role): each.model for each in devices}
    settings, added, taken, unfit = {}, {}, {}, {}
    for each in changes:
        row, model = Element.parse(each.unit, "generator").row(case), models.get(each.model)
        if model is None or model.role != "stabilizer" or each.parameter not in model.parameters:
            raise InputError(f"no stabiliser {excerpt(each.model)} has a parameter {excerpt(each.parameter)}")
        own = present.get((row, "stabilizer"))
        if own is None and each.before is None and (row, "exciter") in present:
            added[row] = Device(each.model, (0.0,) * len(model.parameters), row)
        elif own != each.model:
            unfit[row] = each.unit
            continue
        settings[row, each.parameter], taken[row] = each.after, each.unit
    if taken:
        case = case.warned(Note(f"stabilisers are set as tuned: {listing(taken.values())}", Kind.MODEL))
    if unfit:
        text = f"the stabiliser settings of {listing(unfit.values())} were not taken: the models here differ"
        case = case.warned(Note(text, Kind.DOUBT))
    return Controls(settings=settings, added=tuple(added.values())).apply(case)


def _dispatched(case: Case, dispatch: _Dispatch) -> Case:
    units, stored = case.generators, case.stored_point()
    vm, va, p, q, served = (np.array(part) for part in vars(stored).values())
    for bus in dispatch.buses:
        row = case.bus_row(bus.bus)
        vm[row], va[row] = bus.v_pu, np.radians(bus.angle_deg)
    listed, vm_set, regulated = np.zeros(len(units), bool), units.vm_set.copy(), units.regulated_bus.copy()
    for unit in dispatch.generators:
        row = case.generator_row(unit.bus, unit.id)
        if listed[row]:
            raise InputError(f"it lists {case.generator_name(row)} twice")
        listed[row], p[row] = True, unit.p_mw / case.base_mva
        if unit.q_mvar is not None:
            q[row] = unit.q_mvar / case.base_mva
        if unit.v_pu is not None:
            vm[units.bus[row]], vm_set[row], regulated[row] = unit.v_pu, unit.v_pu, -1
    moved = case.dispatched(OperatingPoint(vm, va, p, q, served))
    moved = moved.replace(generators=moved.generators.replace(vm_set=vm_set, regulated_bus=regulated))
    absent = [case.generator_name(row) for row in np.flatnonzero(units.in_service & ~listed).tolist()]
    remote = int(np.sum((regulated != units.regulated_bus) & (units.regulated_bus != units.bus)))
    notes = {
        f"the dispatch does not list {listing(absent)}, which keep their stored set-points": absent,
        f"under the dispatch, terminal voltages replace remote control at {counted(remote, 'unit')}": remote,
    }
    return moved.warned(*(note for note, applies in notes.items() if applies))


def _validated(content: Mapping[str, Any]) -> _Dispatch:
    try:
        return _Dispatch.model_validate(content)
    except ValidationError as error:
        raise not_whole(*first_mistake(_Dispatch, error)) from None
