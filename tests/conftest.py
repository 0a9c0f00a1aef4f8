import os
import signal
from pathlib import Path

import pytest

NO_DATA = "STABOPF_DATA does not name the folder of public test data"


@pytest.fixture(scope="session")
def data():
    """The folder of public grids and traces."""
    folder = os.environ.get("STABOPF_DATA")
    if not folder:
        pytest.skip(NO_DATA)
    return Path(folder).resolve()


@pytest.fixture
def write(tmp_path):
    """Writes bytes, or text with its line ends as they are, in the test's folder, and gives the path."""

    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def ctrl_c():
    """Sends the signal, which interrupts even where a shell has started the tests with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum(NO_DATA in str(report.longrepr) for report in skipped):
        terminalreporter.write_line(
            f"{count} tests were skipped for want of public data: docs/test-data.md says where to get them",
            yellow=True,
        )
