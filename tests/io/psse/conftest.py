import pytest

from stabopf.io.load import load_case


@pytest.fixture
def read(write):
    """Load RAW text, or bytes, with any DYR text and options."""

    def load(raw, dyr=None, **options):
        return load_case(write("grid.raw", raw), dyr=dyr and write("models/grid.dyr", dyr), **options)

    return load
