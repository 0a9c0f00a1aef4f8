"""The files of the repository that tests read."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "docs/examples"
STUDY_145 = ROOT / "benchmarks/published/sssc-ieee145.toml"
