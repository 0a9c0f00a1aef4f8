"""What to try after an answer that is not secure."""

import shlex
from collections.abc import Iterator

from stabopf.results.security import SecureAnswer

_MOST_SKIPS = 12
_BY_CRITERION = {
    "damping": "`sweep --criterion damping` finds the damping that a dispatch can reach",
    "fault": "`cct --dispatch` on this result finds the clearing time that protection would have to reach",
    "synchronism": "`simulate --dispatch` on this result shows the run that is lost",
    "voltage recovery": "the buses named need faster clearing or more reactive support than a dispatch gives",
    "min frequency": "the grid needs more governors or inertia, or a smaller largest loss",
    "max frequency": "the grid needs more governors or inertia, or a smaller largest loss",
    "rocof": "the grid needs more inertia, or a smaller largest loss",
    "hinf": "`sweep --criterion hinf` finds the gain that a dispatch can reach",
    "abscissa": "`sweep --criterion abscissa` finds the limit that a dispatch can reach",
}


def next_steps(answer: SecureAnswer) -> str:
    return "; ".join(dict.fromkeys(_steps(answer))) or "ease the criteria that block, or let load be shed"


def _steps(answer: SecureAnswer) -> Iterator[str]:
    options = answer.options or {}
    if not answer.known_details.verified:
        yield "give it more time (see --time-limit), or fewer contingencies"
        return
    if skips := list(dict.fromkeys(x.contingency for x in answer.exceptions if x.contingency)):
        listed = (
            shlex.quote(",".join(skips)) if len(skips) <= _MOST_SKIPS else "and the names in exceptions.csv"
        )
        yield f"to accept the exceptions, add --skip {listed}"
    if any(check.outcome == "undetermined" for check in answer.checks):
        yield "settle what is undetermined as its reason says, such as by a later --until or a finer --step"
    unmet = [x for x in answer.checks if x.outcome == "fails"] or answer.exceptions
    for each in unmet:
        if step := _BY_CRITERION.get(each.criterion):
            yield step
    if any(each.criterion == "damping" for each in unmet) and not options.keys() & {
        "tune",
        "add_stabilizers",
    }:
        yield "--tune stabilizers and --add-stabilizers N move more than the dispatch"
    if answer.status == "infeasible":
        has_outages = bool(options.keys() & {"outages", "contingencies"})
        remedies = {
            "relax the limits named": True,
            "use --outage-ratings emergency": has_outages and "outage_ratings" not in options,
            "allow more time with --ramp-minutes": has_outages and "post_contingency" not in options,
            "let shunts and taps move with --controls": "controls" not in options,
            "let load be shed with --shed-price": "shed_price" not in options and answer.command == "secure",
        }
        yield ", or ".join(remedy for remedy, applies in remedies.items() if applies)
    elif answer.status == "failed" and not answer.checks:
        yield "`info` on this case lists what looks wrong in its data"
    if answer.method not in (None, "auto"):
        yield "try --method auto"
