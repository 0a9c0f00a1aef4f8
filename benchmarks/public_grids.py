"""The RAW and DYR files of the public grids, under the names that the benchmarks give them."""

from harness import Report, public_data

from support.andes_peer import case_files

_OF_ANDES = {"Kundur": "kundur", "IEEE 14": "ieee14", "Nordic 44": "nordic44", "WECC 179": "wecc"}
_OF_THE_PUBLIC_DATA = {
    "IEEE 39": ("ieee39_steps", "IEEE39.raw", "IEEE39.dyr"),
    "Hawaii 40": ("hawaii40", "Hawaii40_20231026.RAW", "Hawaii40_20231026.dyr"),
    "68 buses": ("nets_nyps68/tdcosim", "case68.raw", "case68.dyr"),
    "ACTIVSg200": ("activsg200", "ACTIVSg200.RAW", "ACTIVSg200_dynamics.dyr"),
    "Saudi 225": ("saudi225", "saudi.raw", "saudi_dynamics.dyr"),
    "WECC 240": ("wecc240", "240busWECC_2018_PSS33.raw", "240busWECC_2018_PSS.dyr"),
    "ACTIVSg2000": ("activsg2000", "ACTIVSg2000.RAW", "ACTIVSg2000_dynamics.dyr"),
    "Texas7k": ("texas7k", "Texas7k_20210309.raw", "Texas7k_20210309_Dynamics.dyr"),
}


def files_of(report: Report, grid: str) -> tuple[str, ...] | None:
    """None if they are missing, which the report then says."""
    if grid in _OF_ANDES:
        return tuple(map(str, case_files(_OF_ANDES[grid])))
    name, *files = _OF_THE_PUBLIC_DATA[grid]
    folder = public_data(report, name)
    return folder and tuple(str(folder / file) for file in files)
