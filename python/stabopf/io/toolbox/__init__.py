"""Case files of the Power System Toolbox."""

from stabopf.io.toolbox.dynamics import with_unsupported_settled
from stabopf.io.toolbox.network import is_toolbox, toolbox_case

__all__ = ["is_toolbox", "toolbox_case", "with_unsupported_settled"]
