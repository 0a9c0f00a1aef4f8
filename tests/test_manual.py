"""The manual's examples run, its links lead somewhere, and it names every key and public name.

A `python` block runs in its page's namespace. Each `stabopf` line of an `sh` block must succeed, and an
`output` block is what the last one printed. A block headed by a comment with a file's name is that file.
"""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import stabopf as so
from stabopf.io.study import schema
from support.command_line import stabopf

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
WITH_EXAMPLES = [page for page in PAGES if re.search("^```(sh|python)$", page.read_text("utf-8"), re.M)]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.stem)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace, printed = {}, ""
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := re.match(r"# (\w[\w-]*\.\w+)\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "sh":
            for line in re.findall(r"^stabopf (.*?)(?: +#.*)?$", code.replace("\\\n", " "), re.M):
                ran = stabopf(line)
                assert ran.status == 0, f"stabopf {line}\n{ran.out}{ran.err}"
                printed = ran.out
        elif language == "output":
            assert _words(code) == _words(printed)
    plt.close("all")


def _words(text):
    """Figures differ a little from one machine to the next."""
    return re.findall(r"[A-Za-z]{2,}", text.replace("iterations", "iteration"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    links = re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_every_study_key_is_described():
    text = (ROOT / "docs/studies.md").read_text(encoding="utf-8")
    tables = [x for x in vars(schema).values() if isinstance(x, type) and issubclass(x, schema.Section)]
    keys = {field.alias or name for table in tables for name, field in table.model_fields.items()}
    assert {key for key in keys if not re.search(rf"[`\[.]{key}[`\] ]", text)} == set()


def test_every_public_name_is_described():
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [
        name for name in (*so.__all__, *so.kernels.__all__) if not re.search(rf"[`.]{name}\b", text)
    ] == []
