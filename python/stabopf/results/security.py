"""The answers of secure, sweep and screen."""

from collections.abc import Mapping, Sequence
from typing import Any

from stabopf.results.answer import Answer
from stabopf.results.checks import CheckRow, ExceptionRow
from stabopf.results.modes import ModeRow, Portraits
from stabopf.results.record import Real, Record, empty, optional
from stabopf.results.simulation import LimitEvidence, SwingCurves
from stabopf.results.steady import GeneratorRow, PointAnswer


class SecuredGenerator(GeneratorRow):
    """With the set-points that a move may be counted from."""

    stored_p_mw: Real
    stored_v_pu: Real
    base_p_mw: Real
    base_v_pu: Real


class MovedGenerator(GeneratorRow):
    move_mw: float
    move_v_pu: float


class ConditionRow(Record):
    name: str
    generators: list[MovedGenerator]


class TunedRow(Record):
    unit: str
    model: str
    parameter: str
    before: Real
    after: float


class ModesBeforeAndAfter(Record):
    contingency: str | None
    limit: float
    below: Real
    before: list[ModeRow]
    after: list[ModeRow]
    critical: ModeRow | None


class SwingsBeforeAndAfter(Record):
    name: str
    before: SwingCurves | None = None
    after: SwingCurves | None = None


class SecureEvidence(LimitEvidence):
    modes: ModesBeforeAndAfter | None = optional()
    swings: list[SwingsBeforeAndAfter] | None = optional()
    pseudospectra: Portraits | None = optional()


class AngleLimit(Record):
    fault: str
    critical: list[str | int]
    angle_deg: Real
    limit_deg: Real
    price: float


class PathPoint(Record):
    iteration: int
    real: Real
    imag: Real
    damping: Real


class ModePath(Record):
    name: str
    points: list[PathPoint]


class Details(Record):
    """Those of the methods' own findings that a report shows."""

    verified: bool = True  # False if the search was stopped
    minimised: str | None = None
    hinf_db: Real = None
    base_hinf_db: Real = None
    abscissa: Real = None
    base_abscissa: Real = None
    angle_limits: list[AngleLimit] = empty()
    mode_paths: list[ModePath] = empty()


class HistoryRow(Record):
    """What every method's history holds."""

    iteration: Real = None
    cost: Real = None
    margin: Real = None


class SecureAnswer(PointAnswer):
    needed = (*PointAnswer.needed, "checks", "conditions")

    shed_mw: Real = 0.0
    generators: Sequence[SecuredGenerator] = empty()
    method: str | None = None
    base_cost: Real = None
    loading_margin: float = 0.0
    checks: list[CheckRow] = empty()
    exceptions: list[ExceptionRow] = empty()
    not_checked: Sequence[str] = empty()
    conditions: list[ConditionRow] = empty()
    tuned: list[TunedRow] = empty()
    history: Sequence[Mapping[str, Any]] = empty()  # each method has columns of its own
    details: Mapping[str, Any] = empty(dict)
    evidence: SecureEvidence | None = optional()

    @property
    def known_details(self) -> Details:
        return Details.from_json(self.details)

    @property
    def steps(self) -> list[HistoryRow]:
        return [HistoryRow.from_json(row) for row in self.history]

    @property
    def is_usable(self) -> bool:
        """Whether its dispatch was verified, against all or against all but the exceptions."""
        return self.status == "secure" or bool(self.exceptions and self.generators)


class SweepPoint(Record):
    limit: float
    status: str
    cost: Real
    value: Real
    price: Real
    found_at: Real = None
    reason: str
    generators: list[GeneratorRow]


class SweepAnswer(Answer):
    criterion: str = ""
    base_cost: Real = None
    points: list[SweepPoint] = empty()


class ScreenedRow(Record):
    name: str
    kind: str
    selected: bool
    reason: str
    margin: Real
    failed: bool
    full_test: bool
    loading_margin: Real
    critical_mode: ModeRow | None
    damping: Real
    sime_margin: Real
    clearing_time: Real
    lost_load_mw: Real = None
    lost_generation_mw: Real = None


class SkippedRow(Record):
    name: str
    reason: str


class ScreenAnswer(Answer):
    needed = ("contingencies", "skipped")

    contingencies: list[ScreenedRow] = empty()
    skipped: list[SkippedRow] = empty()
    checks: list[CheckRow] = empty()  # of each criterion under each fault and trip
