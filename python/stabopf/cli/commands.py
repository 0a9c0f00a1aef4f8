"""From the flags of a command to its result, and from that to the terminal."""

import shutil
import sys
from contextlib import suppress
from typing import Any

from stabopf.api import files
from stabopf.api.results import Result
from stabopf.api.starter import init
from stabopf.api.study import perform, read_job
from stabopf.cli.progress import progress_display
from stabopf.io.study.reader import read_study
from stabopf.report import text

_WIDEST = 130


def execute(command: str, flags: dict[str, Any]) -> bool:
    """Run the command and show its result. False if that is no answer, or for `secure` not a secure one."""
    if command in ("cases", "report"):
        result = files.cases() if command == "cases" else files.report(flags["result"], flags["out"])
        if command == "cases" and flags["out"]:
            result.save(flags["out"])
        _show(result, flags["json"], flags["quiet"])
        return True
    source, target = flags.pop("source"), flags.pop("target", None)
    if command == "init":
        out = flags.pop("out")
        result = init(read_job(command, source, read_study(source, flags)), out)
        _show(result, flags["json"], flags["quiet"])
        return True
    study = read_study(source, _as_study_keys(flags))
    settings, trouble = study.settings, None
    out = settings.out if target is None else None
    with progress_display(settings.quiet) as progress:
        progress("reading", 0, None)
        job = read_job(command, source, study, progress=progress)
        result = perform(job) if target is None else files.export(job, target)
        notes = len(result.warnings)
        try:
            if out or settings.json_:
                progress("writing", 0, None)
                with suppress(KeyboardInterrupt):  # it costs the figures' data, and not the answer
                    result._complete()
            if out:
                result.save(out)
        except (Exception, KeyboardInterrupt) as error:
            trouble = error  # the answer is still worth showing
    _show(result, settings.json_, settings.quiet, len(result.warnings) - notes)
    if trouble:
        raise trouble
    if out and not settings.quiet:
        print(text.printable(f"Results are in {out}; open report.html there."), file=sys.stderr)
    return result.status in ("solved", "secure")


def _as_study_keys(flags: dict[str, Any]) -> dict[str, Any]:
    sweep = {key: value for key in ("criterion", "limits") if (value := flags.pop(key, None)) is not None}
    options: dict[str, Any] = {}
    for name, value in flags.get("options") or ():
        table, dot, key = name.partition(".")
        earlier = options.get(table)
        options[table] = {**(earlier if isinstance(earlier, dict) else {}), key: value} if dot else value
    if times := flags.get("clearing"):  # those by voltage are a list, and any other replaces what came before
        flags["clearing"] = ",".join(times) if all("@" in each for each in times) else times[-1]
    flags["source"] = flags.pop("senders", None)
    return flags | {"options": options or None, "sweep": sweep or None}


def _show(result: Result, as_json: bool, quiet: bool, notes_on_files: int = 0) -> None:
    if as_json:
        sys.stdout.write(result.to_json())
        return
    width = min(shutil.get_terminal_size((110, 24)).columns, _WIDEST)
    body = "" if quiet else text.body(result._answer, width, notes_on_files)
    print(*filter(None, [body, text.verdict(result._answer)]), sep="\n\n")
    sys.stdout.flush()
