"""`secure` against limits on frequency and voltage, on one thread. On Kundur's and the NPCC grid, ANDES
simulates the secured dispatch, from its powers and voltages alone. The ACTIVSg grids hold a whole list of
contingencies in preventive mode, the larger with no limits on flows after one; a quick run takes one area.
The yardstick is 30 of our plain OPFs, and four of our simulations for each contingency, by a sample's mean.
"""

import time
from dataclasses import replace

from harness import Report, main, median_seconds, public_data

import stabopf as so
from stabopf.transient.simulation import simulate
from support.planning_limits import KUNDUR, NPCC, Limits

BY_NAME_ONLY = True

_HERTZ, _VOLTAGE = 5e-4, 5e-4  # by which ANDES may differ
_STUDIES = {
    "ACTIVSg200": {
        "unit_trips": "all",
        "damping": 0.07,
        "voltage_recovery": "1.0@0.3",
        "min_frequency": 59.5,
    },
    "ACTIVSg2000": {
        "min_kv": 500,
        "damping": 0.01,
        "voltage_recovery": "0.9@0.5",
        "min_frequency": 59.5,
        "outage_ratings": "none",
    },
}
_SAMPLE = 40  # faults
_QUICK_AREAS = {"ACTIVSg2000": 2}


def by_andes(report: Report, limits: Limits) -> None:
    result = limits.secure()
    before, after, peer = limits.ours(result, "before"), limits.ours(result, "after"), limits.by_andes(result)
    report.check(result.status == "secure", f"{limits.grid} is secured")
    wanted = ("nadir, Hz", limits.hertz, _HERTZ), ("least voltage, p.u.", limits.voltage, _VOLTAGE)
    for k, (what, limit, tolerance) in enumerate(wanted):
        report.check(before[k] < limit - tolerance < peer[k], f"{limits.grid}: ANDES confirms the {what}")
        found = {"limit": limit, "plain_opf": before[k], "secured": after[k], "andes": peer[k]}
        report.add(
            "Against ANDES", case=limits.grid, value=what, **{key: f"{x:.4f}" for key, x in found.items()}
        )


def whole_list(report: Report, name: str) -> None:
    if not (folder := public_data(report, name.lower())):
        return
    case = so.load(folder / f"{name}.RAW", costs=folder / f"case_{name}.m")
    areas, began = _QUICK_AREAS.get(name) if report.quick else None, time.process_time()
    mode = {"post_contingency": "preventive", "jobs": 1}
    result = so.secure(case, faults="all", areas=areas, **mode, **_STUDIES[name])
    seconds, checks = time.process_time() - began, result.checks
    names = checks.contingency.dropna().unique()
    faults, point = [each for each in names if ":" in each], result.case.stored_point()
    sample, began = faults[:: max(len(faults) // _SAMPLE, 1)], time.process_time()
    for fault in sample:
        simulate(case, replace(point), so.Fault.parse(fault).events(case))  # initialised anew
    one_run = (time.process_time() - began) / len(sample)
    yardstick = 30 * median_seconds(lambda: so.opf(case), 1) + 4 * len(names) * one_run
    report.check(result.status == "secure", f"{name} is secured")
    report.add(
        "Whole lists",
        case=name,
        contingencies=len(names),
        status=result.status,
        exceptions=len(result.exceptions),
        binding=", ".join(checks.criterion[checks.price > 1e-3].unique()),
        iterations=result.iterations,
        simulations=int(checks.simulations.sum()),
        secure_s=seconds,
        yardstick_s=yardstick,
    )
    if name == "ACTIVSg2000":
        report.target(f"{name}: every fault at 500 kV, over the yardstick", seconds / yardstick, at_most=1)


def run(report: Report) -> None:
    for limits in (KUNDUR,) if report.quick else (KUNDUR, NPCC):
        if report.wants(limits.grid):
            by_andes(report, limits)
    for name in _STUDIES:
        if report.wants(f"{name}."):
            whole_list(report, name)


if __name__ == "__main__":
    main(run, __doc__)
