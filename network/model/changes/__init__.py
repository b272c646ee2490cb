"""Changes to a network's own branches: opening and closing them, and stringing them with another conductor.

`with_switches` gives every switchable element a row, once. `rebuilt` then makes variants, which all keep those rows.
"""

from network.model.changes.rebuilding import Changes, rebuilt
from network.model.changes.switchable import branch_row, changes_digest, switch_phases, ties, with_switches
from network.model.conductor import Conductor

__all__ = ["Changes", "Conductor", "branch_row", "changes_digest", "rebuilt", "switch_phases", "ties", "with_switches"]
