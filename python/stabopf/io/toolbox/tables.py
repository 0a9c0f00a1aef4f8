"""The toolbox's tables, with names for their columns."""

from stabopf.io.matlab.columns import numbered
from stabopf.io.matlab.data import MatlabData
from stabopf.io.matlab.table import NamedTable

# The least number of columns, and the names of all.
_LAYOUTS = {
    "bus": (10, "number vm va p_gen q_gen p_load q_load g b type q_max q_min kv v_max v_min"),
    "line": (5, "from to r x b tap shift tap_max tap_min tap_step"),
    "mac_con": (
        16,
        "number bus MVA Xl ra Xd X'd X''d T'do T''do Xq X'q X''q T'qo T''qo H D d1 bus_again S(1.0) S(1.2) "
        "p_share q_share",
    ),
    "exc_con": (9, "type machine TR KA TA TB TC VRMAX VRMIN KE TE E1 SE1 E2 SE2 KF TF"),
    "pss_con": (9, "type machine gain TW T1 T2 T3 T4 max min"),
    "tg_con": (10, "type machine speed K TMAX TS TC T3 T4 T5"),
    "ind_con": (15, "number bus MVA RS XS XM RR XR H R2 X2 DBF ISAT unused SHARE"),
    "mld_con": (6, "number bus F1 N1 F2 N2"),
    "svc_con": (7, "number bus MVA BMAX BMIN K T TC TB"),
    "load_con": (5, "bus PP QP PI QI"),
}
# Exciters of type 3 use the columns from the tenth on for other things.
ST3_NAMES = "type machine TR KA TA TB TC VRMAX VRMIN VIMAX VIMIN KJ KP THETAP KI XL KC EFDMAX KG VGMAX"


def table(data: MatlabData, name: str, names: str | None = None) -> NamedTable:
    needed, usual = _LAYOUTS[name]
    columns = numbered(names or usual)
    return NamedTable(data, name, columns, needed=needed, used=len(columns))
