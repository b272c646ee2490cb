"""Finding the files that a script names, though it was written on Windows or in another folder."""

import os
import re
from pathlib import Path

_WINDOWS_ROOT = re.compile(r"[A-Za-z]:|//")


class Finder:
    def __init__(self, master_folder: Path) -> None:
        self._master_folder = master_folder
        self._listings: dict[Path, dict[str, str]] = {}
        self.moved: dict[str, Path] = {}  # absolute paths that lead nowhere, and what was taken for each

    def file(self, name: str, folder: Path) -> Path | None:
        """Only an ordinary file: reading a pipe or a device may never end."""
        found = self._find(name, folder, is_folder=False)
        return found or self._find(f"{name}.dss", folder, is_folder=False)

    def folder(self, name: str, folder: Path) -> Path | None:
        return self._find(name, folder, is_folder=True)

    def _find(self, name: str, folder: Path, *, is_folder: bool) -> Path | None:
        exists = os.path.isdir if is_folder else os.path.isfile
        text = name.strip().replace("\\", "/")
        if exists(folder / text) and not (text.startswith("//") and os.name != "nt"):
            return folder / text
        parts = [part for part in text.split("/") if part]
        if not (_WINDOWS_ROOT.match(text) or text.startswith("/")):
            found = self._in_any_case(folder, parts)
            return found if found and exists(found) else None
        for start in range(len(parts)):  # The longest end of the path that is found near the script.
            for base in (folder, self._master_folder, self._master_folder.parent):
                beside = start < len(parts) - 1 or base != self._master_folder.parent
                if beside and (found := self._in_any_case(base, parts[start:])) and exists(found):
                    self.moved[name] = found
                    return found
        return None

    def _in_any_case(self, folder: Path, parts: list[str]) -> Path | None:
        for part in parts:
            match = part if os.path.lexists(folder / part) else self._listing(folder).get(part.lower())
            if match is None:
                return None
            folder /= match
        return folder

    def _listing(self, folder: Path) -> dict[str, str]:
        if folder not in self._listings:
            try:
                self._listings[folder] = {entry.name.lower(): entry.name for entry in sorted(folder.iterdir())}
            except OSError:
                self._listings[folder] = {}
        return self._listings[folder]
