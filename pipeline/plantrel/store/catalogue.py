"""Which version of which file should count. The answer depends on what has arrived, never on the order of arrival."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from plantrel.store.files import Version

_OPEN_STATES = ("loaded", "copy", "refused")


class Catalogue:
    """The file versions during a load, with a note of those that it has changed."""

    def __init__(self, versions: list[Version]) -> None:
        self._versions = {version.version_id: version for version in versions}
        self._changed: set[int] = set()
        self._of_file: dict[str, list[int]] = defaultdict(list)
        for version in versions:
            self._of_file[version.file].append(version.version_id)

    @property
    def changed(self) -> list[Version]:
        return [self._versions[version_id] for version_id in sorted(self._changed)]

    def current(self, version: Version) -> Version:
        return self._versions[version.version_id]

    def earlier(self, version: Version) -> list[Version]:
        """The open versions of the same file that came before."""
        before = (self._versions[number] for number in self._of_file[version.file] if number < version.version_id)
        return [each for each in before if each.state in _OPEN_STATES]

    def update(self, version: Version, **fields: Any) -> None:
        current = self.current(version)
        if (new := replace(current, **fields)) != current:
            self._versions[new.version_id] = new
            self._changed.add(new.version_id)

    def in_state(self, *states: str) -> list[Version]:
        return [version for version in self._versions.values() if version.state in states]

    def open_versions(self) -> dict[str, list[Version]]:
        """By file, the oldest first. A file has two when its newest is refused and an earlier one still counts."""
        by_file = defaultdict(list)
        for version in self.in_state(*_OPEN_STATES):
            by_file[version.file].append(version)
        return dict(by_file)

    def admit(self, present: Mapping[str, str], size_of: Callable[[str], int]) -> None:
        """Add a version for each new content, and close refused ones that have left the sources."""
        withdrawn = {version.sha256 for version in self.in_state("withdrawn")}
        for version in self.in_state("refused"):
            if version.file not in present and not version.was_loaded:
                self.update(version, state="removed")
        known, now = self.open_versions(), datetime.now(UTC)
        # A renamed file keeps its arrival time, so that it does not hide a silent station.
        first_arrival = {version.sha256: version.arrived_at for version in reversed(self._versions.values())}
        for file, sha256 in sorted(present.items()):
            if sha256 not in withdrawn and (file not in known or known[file][-1].sha256 != sha256):
                number = len(self._versions) + 1
                # Until it is read it brings no rows, as a copy brings none.
                arrived_at = first_arrival.get(sha256, now)
                self._versions[number] = Version(number, file, sha256, size_of(sha256), arrived_at, "copy")
                self._of_file[file].append(number)
                self._changed.add(number)

    def group_by_content(
        self, present: Mapping[str, str], cache_key_of: Callable[[str], str]
    ) -> Iterator[list[Version]]:
        """The files' newest versions in groups of one content, each with the one to read first.

        That is one still in the sources, with the shortest name: `log.csv` rather than `log (1).csv`. Files that the
        settings read differently are apart, unless one has gone, for then the other is that file under a new name.
        """
        newest = [versions[-1] for versions in self.open_versions().values()]
        newest.sort(key=lambda each: (each.file not in present, len(each.file), each.file))
        groups: dict[str, dict[str, list[Version]]] = defaultdict(dict)
        for version in newest:
            by_key, key = groups[version.sha256], cache_key_of(version.file)
            first = next(iter(by_key.values()), None)
            if first and first[0].file in present and version.file not in present:
                first.append(version)
            else:
                by_key.setdefault(key, []).append(version)
        for by_key in groups.values():
            yield from by_key.values()
