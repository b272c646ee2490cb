"""What a search learns that can change its later answers, or the number of its power flows."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from weakref import WeakKeyDictionary


class Memory:
    """All such learning must be declared here, or a plan would depend on how many processes search."""

    def __init__(self) -> None:
        self._declared = WeakKeyDictionary[object, tuple[str, ...]]()

    def declare(self, owner: object, *attributes: str) -> None:
        self._declared[owner] = (*self._declared.get(owner, ()), *attributes)

    @contextmanager
    def forgetting(self) -> Iterator[None]:
        """Within the block, the owners work on shallow copies."""
        before = [(owner, name, getattr(owner, name)) for owner, names in self._declared.items() for name in names]
        try:
            for owner, name, value in before:
                setattr(owner, name, copy(value))
            yield
        finally:
            for owner, name, value in before:
                setattr(owner, name, value)
