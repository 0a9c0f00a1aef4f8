"""The gain and the pseudospectral abscissa (ε = 0.001) of public grids, by the dense and the sparse method.

CPU time from the linearised system on, with the search for modes that each method needs. The gradient is
that of the gain, checked against a central difference along a random change of dispatch.
"""

import time

import numpy as np
from harness import Report, main, public_data

import stabopf as so
from stabopf.kernels import operating_point
from stabopf.smallsignal.modes import reduced_system
from stabopf.smallsignal.robustness import Measures
from support.differences import either_side

BY_NAME_ONLY = True
BUILT_IN = ["wscc9", "two-area", "ne39"]
FILES = [
    "ieee145/data50m.m",
    "nets_nyps68/data16m.m",
    "activsg200/ACTIVSg200.RAW",
    "ieee118/tdcosim/case118.raw",
    "wecc240/240busWECC_2018_PSS33.raw",
    "activsg2000/ACTIVSg2000.RAW",
]
EPSILON = 1e-3
MOST_DENSE = 1000  # states


def run(report: Report) -> None:
    for name in filter(report.wants, BUILT_IN + FILES * (not report.quick)):
        if source := name if name in BUILT_IN else public_data(report, name):
            measure(report, name.split("/")[0], so.load(source))


def measure(report: Report, name: str, case: so.Case) -> None:
    point = operating_point(case)
    size, found, row = reduced_system(case, point).size, {}, {}
    for method in ("dense", "sparse")[size > MOST_DENSE :]:
        began = time.process_time()
        measures = Measures(reduced_system(case, point), method)
        gain = measures.robustness()
        between = time.process_time()
        found[method] = gain.hinf_db or np.inf, measures.abscissa(EPSILON).value
        row |= {f"{method}_gain_s": between - began, f"{method}_abscissa_s": time.process_time() - between}
    if "dense" in found:
        report.check(np.allclose(*found.values(), rtol=1e-7, atol=1e-8), f"{name}: dense and sparse agree")
    if gain.peaks:
        row["gradient_error"] = gradient_error(case, point, measures.gradient(gain.peaks[0]).flat())
        report.check(row["gradient_error"] < 1e-3, f"{name}: the gradient matches finite differences")
    gain_db, abscissa = found["sparse"]
    report.add("Robustness", case=name, states=size, gain_db=gain_db, abscissa=abscissa, **row)


def gradient_error(case: so.Case, point, gradient: np.ndarray) -> float:
    rng = np.random.default_rng(0)
    power = 1e-4 * point.p * rng.standard_normal(len(point.p))
    ends = either_side(case, point, power, 1e-5 * rng.standard_normal(len(point.vm)))
    ahead, behind = (1 / Measures(reduced_system(case, end)).robustness().radius for end in ends)
    return abs(gradient @ (ends[0].flat() - ends[1].flat()) / (ahead - behind) - 1)


if __name__ == "__main__":
    main(run, __doc__)
