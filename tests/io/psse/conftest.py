import pytest

from stabopf.io.load import load_case


@pytest.fixture
def read(tmp_path):
    """Load RAW text, or bytes, with any DYR text and options."""

    def load(raw, dyr=None, **options):
        for name, content in (("grid.raw", raw), ("models/grid.dyr", dyr)):
            if content is not None:
                (tmp_path / name).parent.mkdir(exist_ok=True)
                (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_case(tmp_path / "grid.raw", dyr=dyr and tmp_path / "models/grid.dyr", **options)

    return load
