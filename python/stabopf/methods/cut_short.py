"""A search that runs a method several times keeps its best answer when it is stopped, and says so."""

from dataclasses import replace

from stabopf.security.outcome import Outcome
from stabopf.support.notes import Kind, Note


def was_stopped(outcome: Outcome) -> bool:
    """By Ctrl-C or the time limit. Any search around this one should then stop too."""
    return not outcome.is_verified or bool(outcome.details.get("cut_short"))


def cut_short(outcome: Outcome, search: str) -> Outcome:
    note = Note(f"the search for {search} was cut short, so a better answer may exist", Kind.DOUBT)
    details = {**outcome.details, "cut_short": True}
    return replace(outcome, warnings=(*outcome.warnings, note), details=details)
