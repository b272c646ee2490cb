"""A study with other limits, bounds or controls, at the very same levels."""

from copy import copy
from functools import cached_property

from scenarios.documents.document import Document, validated
from scenarios.documents.overrides import overridden
from scenarios.study.spec import Spec
from scenarios.study.study import Study

# For each limit on a power flow, a value that no flow which converges can break.
LIFTED: Document = {"vm_min_pu": 0, "vm_max_pu": 10, "max_loading_percent": 1e6, "reverse_flow": True}


def variant(study: Study, overrides: Document) -> Study:
    """It keeps the network, the levels and the catalogue. `Study.changed` could reduce a profile to other levels."""
    other = copy(study)
    for name in [name for name in vars(other) if isinstance(getattr(type(other), name, None), cached_property)]:
        delattr(other, name)
    document = overridden(study.spec.model_dump(exclude_none=True), overrides, study.origin)
    other.spec = validated(Spec, document, study.origin, study.network_as_read)
    return other


def lifting(*limits: str) -> Document:
    """The overrides that lift these limits on a power flow."""
    return {f"limits.{limit}": LIFTED[limit] for limit in limits}
