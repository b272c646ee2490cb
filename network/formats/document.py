"""The types of data whose shape only a file decides."""

from collections.abc import Mapping
from typing import Any

Value = Any  # as parsed, and not yet checked: a cell, a JSON value, a table of a pandapower net
Document = Mapping[str, Value]
MutableDocument = dict[str, Value]
