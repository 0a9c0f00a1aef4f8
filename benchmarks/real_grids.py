"""`secure` on grids that others made: N-1, three faults at large plants, and targets that are known to have
an answer. Each study runs on one core from the stored point, with the redispatch objective, and is timed in
CPU seconds. One that ends with exceptions is run again without them, from the dispatch shown, and must be
secure there. If STABOPF_PEER holds a command that starts Python with another build of the package, that
build runs each study too, for at most 90 s.
"""

import json
import os
import shlex
import statistics
import subprocess
import sys
from collections.abc import Sequence

from harness import Report, main, peak_memory_mb, with_seconds
from public_grids import files_of

import stabopf as so

BY_NAME_ONLY = True
PEER_SECONDS, SLOW_SECONDS = 90, 5
SAME_MW = 0.01  # verification's own tolerance

THREE_FAULTS = {
    "Kundur": "1:0.316,2:0.397,3:0.524",
    "IEEE 14": "1:0.322,2:0.389,3:0.787",
    "IEEE 39": "39:0.467,38:0.248,32:0.282",
    "Nordic 44": "7000:0.355,3300:0.318,5300:0.207",
    "68 buses": "13:0.347,16:0.272,14:0.278",
    "WECC 179": "78:0.208,76:0.25,34:0.147",
    "ACTIVSg200": "189:0.375,105:0.207,136:0.737",
    "Saudi 225": "202:0.227,309:0.327,413:0.299",
    "WECC 240": "5032:0.377,1431:0.258,4131:0.286",
}
WITH_AN_ANSWER = {
    "Kundur": ("3:0.544", 0.043),
    "IEEE 39": ("39:0.486", 0.016),
    "Nordic 44": ("7000:0.375,3300:0.322,5300:0.227", 0.031),
    "ACTIVSg200": ("189:0.395,115:0.276", 0.098),
    "Saudi 225": ("203:0.275", 0.034),
    "WECC 240": ("5031:0.332", 0.046),
}
# The kind of study, its grid, its settings, and whether it must end secure.
STUDIES = [
    *(("N-1", grid, {"outages": "all", "damping": 0.0}, False) for grid in THREE_FAULTS),
    *(("faults", grid, {"fault": faults.split(",")}, False) for grid, faults in THREE_FAULTS.items()),
    *(
        ("faults and damping", grid, {"fault": faults.split(","), "damping": ratio}, True)
        for grid, (faults, ratio) in WITH_AN_ANSWER.items()
    ),
    ("damping", "Hawaii 40", {"damping": 0.05}, True),
    ("large N-1", "ACTIVSg2000", {"outages": "all", "damping": 0.03}, False),
]


def timed(files: Sequence[str], settings: dict) -> tuple[so.Result, float]:
    so.secure("wscc9", jobs=1)  # imports are no part of any time
    case = so.load(files[0], dyr=files[1], unsupported="drop")
    return with_seconds(lambda: so.secure(case, objective="redispatch", jobs=1, **settings))


def of_the_peer(files: Sequence[str], settings: dict) -> dict | None:
    if not (python := os.environ.get("STABOPF_PEER")):
        return None
    command = [*shlex.split(python), __file__, "--one", json.dumps([files, settings])]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1])


def run_for_another(files: list[str], settings: dict) -> None:
    import resource
    import signal

    # The limit is on CPU time, which a busy machine does not shorten.
    signal.signal(signal.SIGXCPU, signal.default_int_handler)
    resource.setrlimit(resource.RLIMIT_CPU, (PEER_SECONDS + 2, resource.RLIM_INFINITY))
    result, seconds = timed(files, settings)
    added = result.cost - result.base_cost if result.status == "secure" else None
    print(json.dumps({"status": result.status, "seconds": seconds, "added": added}), flush=True)
    os._exit(0)


def holds_without_its_exceptions(result: so.Result, names: list[str], settings: dict) -> bool:
    if result.case is None or not names or None in names:
        return False
    if set(settings) == {"fault"} and set(names) == set(settings["fault"]):
        return True  # nothing else was asked
    again = so.secure(result.case, objective="redispatch", skip=names, jobs=1, **settings)
    if again.status != "secure":
        return False
    return (again.generators.p_mw - result.generators.p_mw).abs().max() < SAME_MW


def run(report: Report) -> None:
    speedups, dearer, simulations = [], [], []
    for kind, grid, settings, has_answer in STUDIES[:3] if report.quick else STUDIES:
        if not report.wants(f"{kind} {grid}") or not (files := files_of(report, grid)):
            continue
        result, seconds = timed(files, settings)
        found = result.to_dict()
        names = list(dict.fromkeys(each["contingency"] for each in found["exceptions"]))
        usable = result.status == "secure" or (
            not has_answer and holds_without_its_exceptions(result, names, settings)
        )
        report.check(usable, f"{kind} on {grid} gives a usable answer, and not: {result.reason}")
        simulations += [x["simulations"] for x in found["checks"] if x.get("simulations")]
        added = None if result.cost is None else result.cost - result.base_cost
        peer = None if kind == "large N-1" else of_the_peer(files, settings)
        row = {"study": kind, "grid": grid, "status": result.status, "exceptions": len(names)}
        row |= {"iterations": found["iterations"], "added_cost": added, "cpu_s": seconds}
        if peer:
            row |= {
                "peer_status": peer["status"],
                "peer_added_cost": peer["added"],
                "peer_s": peer["seconds"],
            }
            speedups += [peer["seconds"] / seconds] * (peer["seconds"] > SLOW_SECONDS)
            dearer += [added / peer["added"]] if peer["added"] and result.status == "secure" else []
        report.add("Studies", **row)
        print(row, file=sys.stderr, flush=True)
    if speedups:
        claim = f"geometric mean of the peer's time over ours, where it took over {SLOW_SECONDS} s"
        report.target(claim, statistics.geometric_mean(speedups), at_least=5)
    if dearer:
        report.target("the worst ratio of our cost of security to the peer's", max(dearer), at_most=1.02)
    if simulations:
        report.target("simulations of the median fault", statistics.median(simulations), at_most=60)
    report.target("peak memory, MB", peak_memory_mb(), at_most=4000)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        run_for_another(*json.loads(sys.argv[2]))
    main(run, __doc__)
