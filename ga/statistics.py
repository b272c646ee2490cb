"""What each operator has cost and gained."""

from dataclasses import dataclass


@dataclass
class Tally:
    tries: int = 0
    gains: int = 0  # tries that bettered the genome they started from; for a child, both its parents
    seconds: float = 0  # with the scoring of its proposals


class Statistics(dict[str, Tally]):
    """By the operator's name."""

    def count(self, name: str, *, gained: bool, seconds: float) -> None:
        tally = self.setdefault(name, Tally())
        tally.tries += 1
        tally.gains += gained
        tally.seconds += seconds

    def add(self, other: "Statistics") -> None:
        for name, more in other.items():
            own = self.get(name, Tally())
            self[name] = Tally(own.tries + more.tries, own.gains + more.gains, own.seconds + more.seconds)
