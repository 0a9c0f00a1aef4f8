"""Runs the examples of a page of the manual, and compares what they print with what the page says.

A `python` block runs in its page's namespace. Each `stabopf` line of an `sh` block must exit with 0, or with
what its comment says ("# exit status 1"). A block headed by a comment with a file's name is that file, and
the files of docs/examples are there from the start. An `output` block is what the last example printed; a
line "..." stands for lines left out. A figure in <samp> tags is one that an example above it printed.
"""

import io
import re
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

from support.command_line import stabopf
from support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
_PART = re.compile(rf"{BLOCK.pattern}|<samp>(.*?)</samp>", re.M | re.S)
_NUMBER = r"(?<![\w.])[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_EFFORT = re.compile(r"\d+ iterations?(, [\d.]+ s)?")  # these differ from one machine to the next
_RELATIVE = 2e-3  # and so do the last digits


class Mistake(NamedTuple):
    text: str
    is_output: bool  # so that it can be rewritten


def commands(code):
    """Each `stabopf` line, with its comment."""
    return re.findall(r"^(?:\$ )?stabopf (.*?)(?: +#(.*))?$", code.replace("\\\n", " "), re.M)


# A `console` block holds the commands that need something from outside: a public grid, or a cluster.
NEED_MORE = [
    line
    for page in PAGES
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8"))
    if language == "console"
    for line, _ in commands(code)
]


def run_page(text, name):
    """In the current folder. Gives the page with its outputs as they are now, and its mistakes."""
    namespace, printed, wrong = {}, [""], []

    def visit(part):
        language, code, figure = part.groups()
        if figure is not None:
            if not is_among(figure, "\n".join(printed)):
                wrong.append(Mistake(f"no example above it prints {figure}", is_output=False))
        elif named := re.match(r"(?:#|/\*|COM) (\w[\w-]*\.\w+)(?: \*/)?\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            with redirect_stdout(io.StringIO()) as out:
                exec(compile(code, name, "exec"), namespace)
            printed.append(out.getvalue())
        elif language == "sh":
            for line, comment in commands(code):
                ran, expected = stabopf(line), re.search(r"exit status (\d+)", comment)
                assert ran.status == (int(expected[1]) if expected else 0), (
                    f"stabopf {line}\n{ran.out}{ran.err}"
                )
                printed.append(ran.out)
        elif language == "output" and not agrees(code, printed[-1]):
            wrong.append(
                Mistake(f"the page shows\n{code}\nbut the example prints\n{printed[-1]}", is_output=True)
            )
            return f"```output\n{_excerpt(code, printed[-1])}```"
        return part[0]

    return _PART.sub(visit, text), wrong


def agrees(shown, printed):
    """The same words, and the same figures but for their last digit."""
    tokens, start, may_skip = _tokens(printed), 0, False
    for piece in map(_tokens, re.split(r"^\.\.\.\n", shown, flags=re.M)):
        places = range(start, len(tokens) - len(piece) + 1)
        fitting = (k for k in places if all(map(_same, piece, tokens[k:])) and (may_skip or k == start))
        if (place := next(fitting, None)) is None:
            return False
        start, may_skip = place + len(piece), True
    return start == len(tokens) or shown.endswith("...\n")


def is_among(figure, printed):
    """Whether a printed number with this unit rounds to the figure."""
    number, unit = re.fullmatch(rf"({_NUMBER})\s*(.*)", figure, re.S).groups()
    found = re.findall(rf"({_NUMBER})\s*{re.escape(unit)}", printed)
    return any(abs(float(each) - float(number)) <= 0.6 * _last_digit(number) for each in found)


def _tokens(text):
    return re.findall(rf"{_NUMBER}|[^\W\d]\w*", _EFFORT.sub("", text))


def _same(shown, printed):
    if not (re.fullmatch(_NUMBER, shown) and re.fullmatch(_NUMBER, printed)) or "." not in shown:
        return shown == printed
    allowed = 1.5 * _last_digit(shown) + _RELATIVE * abs(float(shown))
    return abs(float(shown) - float(printed)) <= allowed


def _last_digit(number):
    digits, _, exponent = number.partition("e")
    return 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


def _excerpt(shown, printed):
    """Where the page leaves lines out, the paragraphs of the new output that begin as one of its own does."""
    if not re.search(r"^\.\.\.$", shown, re.M):
        return printed
    openings = {line.split()[0] for line in shown.splitlines() if line[:1].strip()}
    kept = [x + "\n" if x.split()[0] in openings else None for x in printed.strip("\n").split("\n\n")]
    text = "\n".join(paragraph or "...\n" for paragraph in kept)
    return re.sub(r"\n?(?:^\.\.\.\n\n?)+", "...\n", text, flags=re.M)
