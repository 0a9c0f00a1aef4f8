"""Screening of every branch outage, as in `screening`: of the 145-bus study and ACTIVSg200 beside the full
test of each outage, and of ACTIVSg2000 on one core and on two, beside the full test of a seeded sample.
"""

from harness import Report, main, public_data
from screening import large_system, small_system

from stabopf.api.study import problem_of
from support.paths import STUDY_145

BY_NAME_ONLY = True


def run(report: Report) -> None:
    if report.wants("ieee145") and (network := public_data(report, "ieee145/data50m.m")):
        small_system(report, "ieee145", problem_of(STUDY_145, case=str(network), jobs=1))
    if report.wants("ACTIVSg200 at 8 %") and (raw := public_data(report, "activsg200/ACTIVSg200.RAW")):
        small_system(report, "ACTIVSg200 at 8 %", problem_of(raw, damping=0.08, outages="all", jobs=1))
    if not report.quick:
        large_system(report, every=1, sampled=20)


if __name__ == "__main__":
    main(run, __doc__)
