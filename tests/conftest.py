import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public grids and traces."""
    folder = os.environ.get("STABOPF_DATA")
    if not folder:
        pytest.skip("STABOPF_DATA does not name the folder of public test data")
    return Path(folder).resolve()
