"""The command line, run in this process."""

import io
import json
import shlex
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from stabopf.cli import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def stabopf(line, *more):
    """`line` is split as a shell would; `more` are further arguments, such as paths."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            status = main([*shlex.split(line), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
    return Ran(status, out.getvalue(), err.getvalue())


def answer(line, *more, status=0):
    """The strict JSON that a command prints."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    ran = stabopf(line, *more, "--json")
    assert ran.status == status, ran.err or ran.out[:600]
    return json.loads(ran.out, parse_constant=refuse)
