"""How sure a search can be of its best, in generations without progress."""

from dataclasses import dataclass

# What each finding is worth, in generations
_FOUNDER_AT_BEST = 50  # times the share of the founders that ended there
_CHILD_AT_BEST = 6
_CHILD_AT_MEMBER = 2


@dataclass
class Evidence:
    """Reaching the best again from elsewhere says more than merely failing to better it."""

    pace: float = 1
    founders: int = 0
    founders_at_best: int = 0
    generations: int = 0
    repeats: float = 0

    @property
    def stalled(self) -> int:
        findings = self.repeats + _FOUNDER_AT_BEST * self.founders_at_best**2 / max(self.founders, 1)
        return int(self.pace * self.generations + min(self.pace, 1) * findings)

    def progress(self) -> None:
        self.founders_at_best = self.generations = self.repeats = 0

    def founder(self, *, at_best: bool) -> None:
        self.founders += 1
        self.founders_at_best += at_best

    def child(self, *, at_best: bool, at_member: bool) -> None:
        self.repeats += _CHILD_AT_BEST if at_best else _CHILD_AT_MEMBER * at_member
