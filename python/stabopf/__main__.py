"""`python -m stabopf`."""

import sys

from stabopf.cli import main

if __name__ == "__main__":
    sys.exit(main())
