"""Imports point one way, and the package imports only what it declares."""

import ast
import re
import sys
import tomllib
from pathlib import Path

from support.paths import ROOT

PACKAGE = ROOT / "python/stabopf"
# Each may import those after it.
LAYERS = """
    __main__ cli kernels api report results methods security criteria transient smallsignal dynamics
    optimisation powerflow io grid _core support
""".split()  # noqa: SIM905
OPTIONAL = {"distributed", "pandapower"}  # imported only for a scheduler, or a network, that the user brings


def imports():
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for name in [node.module] if isinstance(node, ast.ImportFrom) else names:
                yield path.relative_to(PACKAGE), name.split(".")


def test_no_layer_imports_one_above_it():
    upward = [
        (str(path), ".".join(module))
        for path, module in imports()
        if module[0] == "stabopf" and len(module) > 1 and path != Path("__init__.py")
        if LAYERS.index(module[1]) < LAYERS.index(path.parts[0].removesuffix(".py"))
    ]
    assert upward == []


def test_the_dependencies_are_those_imported():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {re.match(r"\w+", requirement)[0] for requirement in project["dependencies"]}
    imported = {module[0] for _, module in imports()} - sys.stdlib_module_names - {"stabopf"}
    assert imported - OPTIONAL == declared


def test_only_the_criteria_test_the_type_of_a_criterion_or_of_its_evidence():
    """`Fault` is also a contingency, which the public functions may tell from other arguments."""
    found = []
    for path in PACKAGE.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        if "criteria" in path.relative_to(PACKAGE).parts or "stabopf.criteria" not in text:
            continue
        nodes = list(ast.walk(ast.parse(text)))
        theirs = {
            alias.asname or alias.name
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module.startswith("stabopf.criteria")
            for alias in node.names
        } - ({"Fault"} if path.name == "kernels.py" else set())
        tests = [node.cls for node in nodes if isinstance(node, ast.MatchClass)]
        tests += [node for node in nodes if isinstance(node, ast.Compare) and "type(" in ast.unparse(node)]
        tests += [
            node.args[1]
            for node in nodes
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass")
        ]
        found += [(path.name, x) for test in tests for x in theirs & {*re.findall(r"\w+", ast.unparse(test))}]
    assert found == []
