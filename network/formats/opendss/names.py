"""Users' text as names that OpenDSS reads as one word, and that differ even in its lower case."""

import re
import unicodedata
from collections.abc import Sequence

_LONGEST = 60


class Names:
    """One name space: that of the buses, or of a class of elements."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._repeats: dict[str, int] = {}

    def new(self, text: str) -> str:
        name = word = _word(text)
        while name.lower() in self._taken:
            self._repeats[word] = self._repeats.get(word, 1) + 1
            name = f"{word}_{self._repeats[word]}"
        self._taken.add(name.lower())
        return name

    def each(self, texts: Sequence[str]) -> list[str]:
        """Those that are safe as they stand choose first, so that none loses its name to a changed one."""
        order = sorted(range(len(texts)), key=lambda place: _word(texts[place]) != texts[place])
        names = {place: self.new(texts[place]) for place in order}
        return [names[place] for place in range(len(texts))]


def _word(text: str) -> str:
    unaccented = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return "_".join(re.findall(r"[A-Za-z0-9_-]+", unaccented))[:_LONGEST] or "unnamed"
