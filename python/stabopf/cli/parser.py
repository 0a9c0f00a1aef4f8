"""The commands and their flags. A flag sets the key of the same name in a study, which checks its value."""

import argparse
import tomllib
from collections.abc import Sequence
from typing import Any

from stabopf import __version__

Flag = tuple[str, dict[str, Any]]


def _value(name: str, metavar: str, help: str, **more: Any) -> Flag:
    return name, {"metavar": metavar, "help": help, **more}


def _number(name: str, metavar: str, help: str) -> Flag:
    return _value(name, metavar, help, type=float)


def _repeated(name: str, metavar: str, help: str) -> Flag:
    return _value(name, metavar, help, action="append")


class _Once(argparse.Action):
    """Most lists may be repeated, so a second file would be taken to add to the first, and not replace it."""

    def __call__(self, parser: Any, flags: argparse.Namespace, value: Any, name: str | None = None) -> None:
        if getattr(flags, self.dest) not in (None, value):
            raise argparse.ArgumentError(self, "it takes one file: join the two, and give it once")
        setattr(flags, self.dest, value)


def _one_file(name: str, help: str) -> Flag:
    return _value(name, "FILE", help, action=_Once)


def _choice(name: str, choices: Sequence[str], help: str) -> Flag:
    return name, {"choices": choices, "help": help, "type": str.lower}


def _switch(name: str, help: str) -> Flag:
    return name, {"action": "store_true", "default": None, "help": help}


def _option(text: str) -> tuple[str, object]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    try:
        return name.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return name.strip(), value.strip()


CASE = (
    _value("--case", "FILE", "run a study on this network in place of its own"),
    _value("--dyr", "FILE", "dynamic data; by default the one DYR file beside a RAW file"),
    _value("--costs", "FILE", "costs, from a MATPOWER file or a CSV table"),
    _value("--dispatch", "FILE", "start from the generators of a stored result"),
    _choice(
        "--dynamics",
        ("classical", "typical", "typical-classical"),
        "reduce each machine to X'd, H and D; invent typical data; or both",
    ),
    _choice("--loads", ("z", "i", "p"), "loads as constant impedance, current or power in dynamics"),
    _choice("--rotor", ("psse", "textbook"), "speed in the machine equations as in PSS/E, or not at all"),
    _choice("--unsupported", ("refuse", "drop"), "stop at unknown dynamic models (default), or drop them"),
    _value("--raw-version", "N", "the version of a RAW file that states none", type=int),
)
OUTPUT = (
    _switch("--json", "print the result as JSON, and nothing else"),
    _value("--out", "DIR", "write result.json, CSV tables, report.html and any new case there"),
    _switch("--quiet", "print no progress and no tables: only the verdict"),
)
RUNNING = (
    _value("--jobs", "N", "cores to use; by default all", type=int),
    _value("--scheduler", "ADDRESS", "run contingencies on this Dask scheduler"),
    _number("--time-limit", "S", "stop searching after this many seconds"),
)
OPEN = _repeated("--open", "FROM-TO[-CKT]", "this branch is out of service")
Q_LIMITS: Flag = (
    "--q-limits",
    {"action": argparse.BooleanOptionalAction, "help": "hold reactive limits in the power flow"},
)
FAULTS = (
    _repeated("--fault", "BUS:SECONDS[:FROM-TO[-CKT]]", "a three-phase fault, when it clears, what trips"),
    _number("--fault-x", "PU", "fault reactance (0: bolted)"),
    _number("--at", "S", "time of the disturbance (0)"),
    _number("--until", "S", "end of a simulation (5)"),
    _number("--step", "S", "fixed time step"),
)
LISTS = (
    _repeated("--faults", "LIST", "all: a fault at each end of each branch, cleared by opening it"),
    _repeated("--clearing", "S", "their clearing time (0.1), or by voltage, such as 0.07@345,0.1@138"),
    _repeated("--unit-trips", "LIST", "all or gBUS[-ID],...: the loss of each unit, in the time domain"),
    _number("--min-kv", "KV", "keep all to buses of this voltage or more"),
    _repeated("--areas", "LIST", "keep all to these areas"),
    _one_file("--contingencies", "a PSS/E .con file, a MATPOWER change table, or TOML"),
    _one_file("--subsystems", "a PSS/E .sub file: the sets of buses that the other two name"),
    _repeated("--skip", "LIST", "leave out these contingencies, of any kind, and say so"),
    _repeated("--only", "LIST", "leave out all but these"),
)
TRAJECTORY = (
    _repeated("--voltage-recovery", "PU@S,...", "no load bus is lower from so long after the last event on"),
    _number("--min-frequency", "HZ", "least frequency of each island, under every disturbance"),
    _number("--max-frequency", "HZ", "and the largest"),
    _number("--max-rocof", "HZ_PER_S", "steepest mean slope of that frequency"),
    _number("--rocof-window", "S", "over which the mean is taken (0.5)"),
)
DISTURBANCES = (
    _repeated("--open", "FROM-TO[-CKT]", "this branch opens"),
    _repeated("--trip", "gBUS[-ID]", "this generator trips"),
    _repeated("--load-step", "BUS:MW[:MVAR]", "this much load is added"),
    _repeated("--vref-step", "gBUS[-ID]:PU", "this unit's voltage reference steps"),
    _repeated("--pref-step", "gBUS[-ID]:PU", "this unit's power reference steps, on its own base"),
    _switch("--voltages", "record the bus voltages too"),
    _repeated("--record", "LIST", "record these of each unit too: efd, pm, pe, q, vs"),
)
MODES = (
    _switch("--all", "the whole spectrum, however large the grid"),
    _value("--below", "RATIO", "only the modes with less damping than this"),
    _switch("--state-matrix", "add the state matrix"),
    _switch("--robustness", "add the largest gain of the resolvent, in dB"),
)
CRITERIA = (
    _value("--damping", "RATIO", "least damping ratio of every mode, such as 0.05 or 5%%"),
    *FAULTS,
    *TRAJECTORY,
    _number("--clearing-margin", "S", "be stable with this much later clearing too (0.005; 0 for tsc)"),
    _repeated("--outages", "LIST", "all (branches), generators, FROM-TO[-CKT], gBUS[-ID]; with commas"),
    _repeated("--skip-outages", "LIST", "leave these out of all or generators, and say so"),
    _choice("--outage-ratings", ("normal", "emergency", "none"), "the limits after an outage (normal)"),
    _one_file("--monitor", "a PSS/E .mon file: only its limits count after an outage"),
    _value("--loading-margin", "RATIO", "the criteria also hold with this much more load"),
    _number("--hinf", "DB", "largest gain of the resolvent"),
    _number("--abscissa", "RATE", "largest pseudospectral abscissa, in 1/s"),
    _number("--epsilon", "SIZE", "the perturbation that the abscissa allows for (0)"),
)
DISPATCH = (
    _choice("--objective", ("cost", "redispatch"), "generation cost, or the cost of the moves"),
    _number("--voltage-price", "PRICE", "$/h for moving a voltage set-point by 1 p.u. (100)"),
    _number("--shed-price", "PRICE", "$/MWh of load shed; without a price none is shed"),
    _value(
        "--option",
        "NAME=VALUE",
        "an option of the method, or ipopt.NAME=VALUE",
        action="append",
        type=_option,
        dest="options",
    ),
    OPEN,
)
METHOD = (
    _choice("--method", ("auto", "sssc", "tsc", "dyn", "sequential"), "auto by default"),
    _choice(
        "--post-contingency",
        ("corrective", "preventive"),
        "after an outage the units ramp, or only their controls act",
    ),
    _number("--ramp-minutes", "MIN", "time allowed for moves after an outage (5)"),
    *DISPATCH,
)
CONTROLS = _repeated("--controls", "LIST", "shunts, taps: these move too, onto their real steps")
STABILIZERS = (
    _choice("--tune", ("stabilizers",), "the gains and lead-lag times of existing stabilisers move too"),
    _value("--add-stabilizers", "N", "give up to this many units a tuned IEEEST", type=int),
)
SWEEP = (
    _choice(
        "--criterion",
        ("damping", "hinf", "abscissa", "loading-margin", "clearing-margin"),
        "whose limit to vary",
    ),
    _value("--limits", "LIST", "its values, with commas, or FIRST:LAST:COUNT"),
)
TRANSFER = (
    _repeated(
        "--interface", "LIST", "FROM-TO[-CKT],... in the direction of the flow, or a name from --monitor"
    ),
    # The case is the operand `source`.
    _value("--source", "LIST", "the areas or units (gBUS[-ID]) that send", action="append", dest="senders"),
    _repeated("--sink", "LIST", "those that give way; with neither, every unit moves"),
)

COMMANDS: dict[str, tuple[str, dict[str, Sequence[Flag]]]] = {
    "info": ("what was read, assumed or left out, and what looks wrong", {}),
    "pf": ("AC power flow", {"power flow": (OPEN, Q_LIMITS)}),
    "opf": ("AC optimal power flow", {"dispatch": (*DISPATCH, CONTROLS)}),
    "modes": ("modes: damping, shapes, participations, sensitivities", {"modes": (*MODES, OPEN, Q_LIMITS)}),
    "simulate": (
        "one disturbance in the time domain, with SIME",
        {"disturbance": (*FAULTS, *DISTURBANCES, Q_LIMITS), "criteria": TRAJECTORY, "contingencies": LISTS},
    ),
    "cct": (
        "critical clearing time of each fault",
        {"faults": (*FAULTS, OPEN, Q_LIMITS), "contingencies": LISTS},
    ),
    "screen": (
        "assess and rank contingencies",
        {"criteria": CRITERIA, "contingencies": LISTS, "method": METHOD},
    ),
    "secure": (
        "the cheapest dispatch that meets the criteria, verified",
        {
            "criteria": CRITERIA,
            "contingencies": LISTS,
            "method": METHOD,
            "more that may move": (CONTROLS, *STABILIZERS),
        },
    ),
    "sweep": (
        "the cost of security as one limit tightens",
        {"sweep": SWEEP, "criteria": CRITERIA, "contingencies": LISTS, "method": METHOD},
    ),
    "transfer": (
        "the most power across an interface that meets the criteria, verified",
        {
            "transfer": TRANSFER,
            "more that may move": (CONTROLS, *STABILIZERS),
            "criteria": CRITERIA,
            "contingencies": LISTS,
            "method": METHOD,
        },
    ),
}
_CASE_HELP = "a built-in name, a network file (.raw, .m, .mat, .case) or a study file (.toml)"
_EPILOG = """\
examples:
  stabopf secure ne39 --damping 4% --fault 21:0.16:21-22 --out results
  stabopf info grid.raw --dyr grid.dyr

exit status: 0 done (for secure: verified secure), 1 no solution or not secure, 2 bad input"""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stabopf",
        description="The cheapest dispatch of a power grid that is also stable, verified.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"stabopf {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND", title="commands")

    def add(name: str, job: str, operands: dict[str, str], groups: dict[str, Sequence[Flag]]) -> None:
        usage = " ".join(["stabopf", name, *map(str.upper, operands), "[options]"])
        command = commands.add_parser(name, help=job, description=job, usage=usage, allow_abbrev=False)
        command.prog = f"stabopf {name}"
        for operand, text in operands.items():
            command.add_argument(
                "source" if operand == "case" else operand, metavar=operand.upper(), help=text
            )
        for title, flags in groups.items():
            group = command.add_argument_group(title)
            for flag, settings in flags:
                group.add_argument(flag, **settings)

    json, _, quiet = OUTPUT
    add("cases", "list the built-in cases and studies", {}, {"output": OUTPUT})
    for name, (job, groups) in COMMANDS.items():
        add(name, job, {"case": _CASE_HELP}, {**groups, "case": CASE, "output": OUTPUT, "running": RUNNING})
    study = _value("--out", "FILE", "a .toml file or a folder; by default study.toml")
    add(
        "init",
        "write a commented study file to start from",
        {"case": _CASE_HELP},
        {"case": CASE[1:], "output": (study, json, quiet)},
    )
    page = _value("--out", "DIR", "a folder or an .html file; by default report.html beside the result")
    stored = {"result": "a result.json, or the folder that holds it"}
    add("report", "the HTML report of a stored result", stored, {"output": (page, json, quiet)})
    ends = {"case": _CASE_HELP, "target": "the file to write: .raw (with .dyr), .m or .case"}
    add("export", "write a case in another format", ends, {"case": CASE, "output": (json, quiet)})
    return parser
