"""A study with other limits, bounds or controls, at the very same levels."""

from copy import copy
from functools import cached_property

from planner.constraints import is_constraint
from scenarios.documents.document import Document, validated
from scenarios.documents.overrides import overridden
from scenarios.study.limits import VoltageLevel
from scenarios.study.spec import Spec
from scenarios.study.study import Study

# For each limit on a power flow, a value that no flow which converges can break.
LIFTED: Document = {
    "vm_min_pu": 0,
    "vm_max_pu": 10,
    "max_loading_percent": 1e6,
    "reverse_flow": True,
    "max_unbalance_percent": None,
}


def can_be_lifted(limit: str) -> bool:
    return limit in LIFTED or is_constraint(limit)


def variant(study: Study, overrides: Document) -> Study:
    """It keeps the network, the levels and the catalogue. `Study.changed` could reduce a profile to other levels."""
    other = copy(study)
    for name in [name for name in vars(other) if isinstance(getattr(type(other), name, None), cached_property)]:
        delattr(other, name)
    document = overridden(study.spec.model_dump(exclude_none=True), overrides, study.origin)
    other.spec = validated(Spec, document, study.origin, study.network_as_read)
    return other


def lifting(study: Study, *limits: str) -> Document:
    """The overrides that lift these limits on a power flow, at every voltage level."""
    own = study.spec.limits
    unset = {"max_loading_percent": not own.ratings, "max_unbalance_percent": own.max_unbalance_percent is None}
    overrides = {f"limits.{limit}": LIFTED[limit] for limit in limits if not unset.get(limit)}
    by_voltage = (limit for limit in limits if own.by_voltage and limit in VoltageLevel.model_fields)
    return overrides | {f"limits.by_voltage.*.{limit}": LIFTED[limit] for limit in by_voltage}
