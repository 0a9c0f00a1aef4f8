"""A three-bus grid as RAW and DYR text, whose sections a test can replace or add to."""

SECTIONS = {
    "bus": """1,'NORTH', 20.0,3,1,1,1,1.02,0.0,1.1,0.9,1.1,0.9
2,'SOUTH',230.0,2,1,1,1,1.01,-2.0,1.05,0.95,1.1,0.9
3,'TOWN', 230.0,1,2,1,1,0.99,-4.0,1.05,0.95,1.1,0.9""",
    "load": "3,'1 ',1,1,1,150.0,40.0,0,0,0,0,1,1,0",
    "shunt": "3,'1 ',1,0.0,20.0",
    "generator": """1,'1 ',90.0,10.0,80.0,-60.0,1.02,0,200.0,0.003,0.25,0,0,1,1,100,180.0,20.0,1,1
2,'1 ',60.0,15.0,50.0,-30.0,1.01,0,120.0,0.0,0.3,0,0,1,1,100,110.0,10.0,1,1""",
    "branch": "2,3,'1 ',0.01,0.08,0.04,250.0,260.0,270.0,0,0,0,0,1,1,10.0,1,1",
    "transformer": """1,2,0,'1 ',1,1,1,0,0,2,'STEP UP',1,1,1
0.002,0.06,100.0
0.98,0,0,300.0,0,0,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0
1.0,0""",
    **dict.fromkeys(["area", "dc", "vsc", "correction", "mtdc", "multisection", "zone", "transfer"], ""),
    **dict.fromkeys(["owner", "facts", "switched", "gne", "induction"], ""),
}
HEAD = "0, 100.0, 33, 0, 0, 60.0 / written for a test\nThree buses\nsecond title"
BRIDGES = "2,2,20,10,0,5,230,0.9,1\n3,2,20,10,0,5,230,0.9,1"  # the two ends of a DC link

GENROU = "8.0 0.03 0.4 0.05 6.5 0.0 1.8 1.7 0.3 0.55 0.25 0.2 0.1 0.4"
SEXS = "0.1 10.0 100.0 0.05 -4.0 5.0"
TGOV1 = "0.05 0.5 1.0 0.0 2.1 7.0 0.0"
DYR = f"1 'GENROU' 1 {GENROU} /\n1 'SEXS' 1 {SEXS} /\n1 'TGOV1' 1 {TGOV1} /\n2 'GENCLS' 1 4.0 2.0 /\n"


def raw_file(head=HEAD, *, add=None, **replaced):
    """Version 33 text, with the named sections replaced and the lines of `add` appended to theirs."""
    lines = [head]
    for name, text in (SECTIONS | replaced).items():
        lines += filter(None, [text, (add or {}).get(name), f"0 / END OF {name.upper()}"])
    return "\n".join([*lines, "Q", ""])


def warned(case, *phrases):
    """Whether one warning holds all the phrases."""
    return any(all(phrase in warning for phrase in phrases) for warning in case.warnings)
