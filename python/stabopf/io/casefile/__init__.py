"""The package's own case format: TOML whose large tables are aligned text."""

from stabopf.io.casefile.reader import read_case_file
from stabopf.io.casefile.update import updated_case_file
from stabopf.io.casefile.writer import case_file_text

__all__ = ["case_file_text", "read_case_file", "updated_case_file"]
