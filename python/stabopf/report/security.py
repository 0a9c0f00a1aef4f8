"""What matters in the results of secure, sweep and screen."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from stabopf.report.advice import next_steps
from stabopf.report.checks import (
    check_name,
    contingency_table,
    criteria_table,
    exceptions_table,
    failures_table,
    needs_contingency_table,
)
from stabopf.report.equipment import setting_tables
from stabopf.report.layout import (
    ReportTable,
    Summary,
    Tone,
    eigenvalue,
    number,
    percent,
    scale_of,
    significant,
)
from stabopf.report.names import Names
from stabopf.results.checks import CheckRow
from stabopf.results.security import AngleLimit, Details, ScreenAnswer, SecureAnswer, SweepAnswer
from stabopf.results.steady import GeneratorRow
from stabopf.support.wording import counted, listing

_LEAST_MW = 0.005  # smaller moves print as zero
_LEAST_PU = 0.00005
_LEAST_COST = 0.005
_HEADS = {
    "secure": "SECURE,",
    "insecure": "NOT SECURE:",
    "infeasible": "NOT SECURE, INFEASIBLE:",
    "failed": "NOT SECURE, FAILED:",
}


class Move(NamedTuple):
    unit: GeneratorRow
    mw: float
    pu: float


def preventive_moves(answer: SecureAnswer) -> tuple[str, list[Move]]:
    """The point that the moves count from, and the moves, largest first."""
    units = answer.generators
    from_stored = answer.objective == "redispatch" or answer.command == "transfer"
    from_stored |= any(unit.base_p_mw is None for unit in units)
    starts = [(x.stored_p_mw, x.stored_v_pu) if from_stored else (x.base_p_mw, x.base_v_pu) for x in units]
    moves = [
        Move(x, x.p_mw - p, x.v_pu - v)
        for x, (p, v) in zip(units, starts, strict=True)
        if p is not None and v is not None
    ]
    return "the stored point" if from_stored else "the plain OPF", _largest_first(moves)


def secure_summary(answer: SecureAnswer) -> Summary:
    names, details = Names(answer), answer.known_details
    head = _HEADS[answer.status] if details.verified else "NOT SECURE, STOPPED:"
    if answer.status in ("failed", "infeasible") and not (answer.checks or answer.exceptions):
        return Summary(f"{head} {answer.reason}", "bad", {"To go on": next_steps(answer)})
    excepted = {(x.criterion, x.contingency) for x in answer.exceptions}
    tables = [
        exceptions_table(answer.exceptions, names),
        failures_table([x for x in answer.checks if (x.criterion, x.contingency) not in excepted], names),
        *(_moves_table(answer, names), _corrective_table(answer, names), _shed_table(answer, names)),
        _tuned_table(answer, names),
        *setting_tables(answer),
        criteria_table(answer.checks, names),
        contingency_table(answer.checks if needs_contingency_table(answer.checks) else (), names),
        _angle_limits_table(details.angle_limits),
        ReportTable("Not checked", [""], [[x] for x in answer.not_checked if x not in answer.reason]),
    ]
    tone: Tone = "good" if answer.status == "secure" else "bad"
    return Summary(f"{head} {answer.reason}", tone, _secure_facts(answer, names), tables)


def _secure_facts(answer: SecureAnswer, names: Names) -> dict[str, str]:
    cost, base, facts = answer.cost, answer.base_cost, {}
    secure, of_moves = answer.is_usable, answer.objective == "redispatch"
    if cost is not None and base is not None:
        share = (
            f" ({number(100 * (cost - base) / base, 3, signed=True)} %)" if base > 0 and not of_moves else ""
        )
        facts["Cost of security" if secure else "Cost of the best try"] = f"{number(cost - base)} $/h{share}"
    if cost is not None:
        without = "" if base is None else f", against {number(base)} with no stability criteria"
        more = answer.conditions or answer.shed_mw  # their expected cost is in the objective too
        name = "Objective" if more else "Redispatch cost" if of_moves else "Generation cost"
        facts[name] = f"{number(cost)} $/h{without}"
    if secure and answer.known_details.minimised in (None, "cost"):
        facts["What binds"] = _what_binds(answer, names)
    if answer.exceptions:
        facts["Exceptions"] = listing(answer.exceptions, name=partial(check_name, names=names))
    facts |= _measures(answer.known_details)
    if answer.shed_mw:
        facts["Load shed"] = f"{number(answer.shed_mw)} MW"
    if answer.conditions:
        facts["Enforced"] = listing([condition.name for condition in answer.conditions], 12)
    if answer.status != "secure":
        facts["To go on"] = next_steps(answer)
    seconds = number(answer.seconds.solve)
    facts["Method"] = f"{answer.method}, {counted(answer.iterations, 'iteration')}, {seconds} s"
    return facts


def _measures(details: Details) -> dict[str, str]:
    """What the method dyn minimised, and each of its measures."""
    facts = {"Minimised": details.minimised} if details.minimised else {}
    for name, scale, before, after in (
        ("Largest gain", scale_of("hinf"), details.base_hinf_db, details.hinf_db),
        ("Abscissa", scale_of("abscissa"), details.base_abscissa, details.abscissa),
    ):
        if (before, after) != (None, None):
            facts[name] = f"{scale(after)}, from {scale(before)}"
    return facts


def _what_binds(answer: SecureAnswer, names: Names) -> str:
    name = partial(check_name, names=names)
    if priced := [check for check in answer.checks if check.price and check.ok]:
        return listing(priced, name=name)
    if mended := [check for check in answer.checks if check.price is None and _crossed_its_limit(check)]:
        return f"{listing(mended, name=name)} (not priced by this method)"
    if answer.conditions and (answer.cost or 0.0) - (answer.base_cost or 0.0) > _LEAST_COST:
        return "no stability criterion: the cost is that of keeping the limits and ramps in each condition"
    return "no stability criterion"


def _crossed_its_limit(check: CheckRow) -> bool:
    if check.before is None or check.after is None or check.limit is None:
        return False
    return (check.before - check.limit) * (check.after - check.limit) < 0


def _largest_first(moves: Sequence[Move]) -> list[Move]:
    moved = [move for move in moves if abs(move.mw) >= _LEAST_MW or abs(move.pu) >= _LEAST_PU]
    return sorted(moved, key=lambda move: (-round(abs(move.mw), 2), -abs(move.pu)))


def _moves_table(answer: SecureAnswer, names: Names) -> ReportTable:
    origin, moves = preventive_moves(answer)
    rows = [
        [
            names.element(unit.name),
            *(number(unit.p_mw - mw), number(unit.p_mw), number(mw, signed=True)),
            *(number(unit.v_pu - pu, 4), number(unit.v_pu, 4), number(pu, 4, signed=True)),
        ]
        for unit, mw, pu in moves
    ]
    header = ["unit", "MW before", "MW after", "move", "V before", "V after", "move"]
    kind = "Preventive moves" if answer.is_usable else "Moves to the best point reached"
    return ReportTable(f"{kind}, from {origin}", header, rows)


def _tuned_table(answer: SecureAnswer, names: Names) -> ReportTable:
    settings: dict[tuple[str, str, bool], list[str]] = {}
    for each in answer.tuned:
        before = "" if each.before is None else f"{each.before:g} to "
        key = each.unit, each.model, each.before is None
        settings.setdefault(key, []).append(f"{each.parameter} {before}{each.after:g}")
    rows = [
        [names.element(unit), f"new {model}" if is_new else model, ", ".join(values)]
        for (unit, model, is_new), values in settings.items()
    ]
    title = "Stabiliser settings, proposed on the given models"
    return ReportTable(title, ["unit", "model", "settings"], rows, words=(0, 1, 2))


def _corrective_table(answer: SecureAnswer, names: Names) -> ReportTable:
    rows = []
    for condition in answer.conditions:
        moves = _largest_first([Move(x, x.move_mw, x.move_v_pu) for x in condition.generators])
        up, down = (sum(max(sign * move.mw, 0.0) for move in moves) for sign in (1, -1))
        largest = [f"{x.unit.name} {number(x.mw, 1, signed=True)}" for x in moves if abs(x.mw) >= 0.05]
        voltage = max((abs(move.pu) for move in moves), default=0.0)
        rows.append(
            [names.element(condition.name), number(up), number(down), number(voltage, 4), listing(largest, 4)]
        )
    header = ["outage", "MW up", "MW down", "V at most", "largest moves, MW"]
    margin = answer.loading_margin
    note = f"They also meet {percent(margin)} more load." if margin else ""
    return ReportTable("Moves after each outage, from the dispatch above", header, rows, (0, 4), note)


def _shed_table(answer: SecureAnswer, names: Names) -> ReportTable:
    shed = sorted(((bus.shed_mw or 0.0, bus.bus) for bus in answer.buses), key=lambda x: -x[0])
    rows = [[names.bus(bus), number(mw)] for mw, bus in shed if mw >= _LEAST_MW]
    return ReportTable("Load shed", ["bus", "MW"], rows)


def _angle_limits_table(limits: Sequence[AngleLimit]) -> ReportTable:
    rows = [
        [
            x.fault,
            listing(x.critical, 4),
            number(x.angle_deg),
            number(x.limit_deg),
            significant(x.price),
        ]
        for x in limits
    ]
    header = ["fault", "critical machines", "peak °", "limit °", "$/h per °"]
    return ReportTable("Angle limits of the embedded swings", header, rows, (0, 1))


def sweep_summary(answer: SweepAnswer) -> Summary:
    scale, points = scale_of(answer.criterion), answer.points
    rows = [
        [scale(x.limit), number(x.cost), x.status, "" if x.status == "secure" else x.reason] for x in points
    ]
    header = ["limit", "cost $/h", "status", "what blocks"]
    table = ReportTable(f"Cost against {answer.criterion.replace('_', ' ')}", header, rows, (2, 3))
    secure = sum(point.status == "secure" for point in points)
    facts = {"With no stability criteria": f"{number(answer.base_cost)} $/h"}
    if not secure:
        facts["To go on"] = "ease the limits, or run `secure` at the easiest to see what blocks it"
    verdict = (
        f"{'SOLVED' if secure else 'NOT SECURE'}: {secure} of {len(points)} limits were met and verified"
    )
    return Summary(verdict, "plain" if secure else "bad", facts, [table])


def screen_summary(answer: ScreenAnswer) -> Summary:
    found, names = answer.contingencies, Names(answer)
    columns = {
        "contingency": [names.element(x.name) for x in found],
        "selected": ["yes" if x.selected else "no" for x in found],
        "load margin": [("" if x.full_test else "≥ ") + percent(x.loading_margin) for x in found],
        "critical mode": [eigenvalue(x.critical_mode) for x in found],
        "damping": [percent(x.critical_mode.damping if x.critical_mode else None) for x in found],
        "SIME margin": [number(x.sime_margin, 1) for x in found],
        "why": [names.within(x.reason) for x in found],
    }
    filled = {name: cells for name, cells in columns.items() if set(cells) != {"-"}}
    rows, skips = list(zip(*filled.values(), strict=True)), answer.skipped
    tables = [
        ReportTable("Contingencies, worst first", list(filled), rows, (0, 1, len(filled) - 1)),
        contingency_table(answer.checks, names),
        ReportTable(
            "Skipped", ["contingency", "why"], [[names.element(x.name), x.reason] for x in skips], (0, 1)
        ),
    ]
    selected = [x.name for x in found if x.selected]
    skipped = len(answer.skipped)
    verdict = f"SCREENED: {len(selected)} of {len(found)} contingencies selected, {skipped} skipped"
    if unfinished := sum(x.failed for x in found):
        verdict += f"; {unfinished} of those selected have no finished test"
    return Summary(verdict, "plain", {"Selected": listing(selected, 20) or "none"}, tables)
