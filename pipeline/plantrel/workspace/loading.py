"""One load: from the files that have arrived to a store that equals one built from scratch, in one transaction."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from plantrel.contracts.callbacks import Mapper, Progress
from plantrel.contracts.errors import PlantrelError
from plantrel.contracts.log import Log
from plantrel.contracts.operations import FileState
from plantrel.contracts.settings import Settings
from plantrel.flows.prepare import prepared
from plantrel.flows.reading import Reading, read_file
from plantrel.flows.recipes import digest, loading_recipe
from plantrel.store.catalogue import Catalogue
from plantrel.store.connection import Connection
from plantrel.store.corrected import apply_corrections
from plantrel.store.database import mark_changed, transaction, writing
from plantrel.store.files import Version, add_rows, file_versions, records_lacking, remove_rows, save_versions
from plantrel.store.originals import original_path
from plantrel.store.rows import fact, set_fact
from plantrel.store.timelines import all_units, overdue_units, rebuild

_READING_SHARE = 0.6


@dataclass
class Loaded:
    files: list[str] = field(default_factory=list)
    """Those that were read and stored."""
    units_rebuilt: int = 0


def load(
    workspace: Path,
    settings: Settings,
    present: Mapping[str, str],
    mapper: Mapper = map,
    progress: Progress | None = None,
) -> Loaded:
    """Bring the store up to date with the files `present` (name to SHA-256) and the settings."""
    with writing(workspace) as con, transaction(con):
        return Load(con, workspace, settings, mapper, progress).finish(present)


class Load:
    """The work within the transaction. Commands that withdraw or correct make their change and then finish one."""

    def __init__(
        self,
        con: Connection,
        workspace: Path,
        settings: Settings,
        mapper: Mapper = map,
        progress: Progress | None = None,
    ) -> None:
        self.catalogue = Catalogue(file_versions(con))
        self._con, self._workspace, self._settings, self._mapper = con, workspace, settings, mapper
        self._progress = progress or (lambda doing, done: None)
        self._recipe = loading_recipe(workspace, settings)
        self._recipe_of = cache(lambda file: digest(self._recipe, settings.read_options(file).model_dump()))
        self._stale_units: set[str] = set()
        self._loaded = Loaded()

    def finish(self, present: Mapping[str, str], *, corrections_changed: bool = False) -> Loaded:
        self.catalogue.admit(present, lambda sha256: self._original(sha256).stat().st_size)
        self._settle_files(present)
        con, units = self._con, self._stale_units | overdue_units(self._con)
        if new_recipe := fact(con, "recipe") != self._recipe:
            units |= all_units(con, self._settings)
            set_fact(con, "recipe", self._recipe)
        if units or new_recipe or corrections_changed or self.catalogue.changed:
            save_versions(con, self.catalogue.changed)
            units |= apply_corrections(con, self._settings, self._workspace)
            self._loaded.units_rebuilt = rebuild(con, units, self._settings, self._report_rebuilding)
            set_fact(con, "loaded_revision", mark_changed(con))
        return self._loaded

    def retire(self, version: Version, state: FileState, problem: str | None = None) -> None:
        """Give a version a state in which it does not count."""
        if self.catalogue.current(version).state == "loaded":
            self._stale_units |= remove_rows(self._con, version.version_id)
        self.catalogue.update(version, state=state, problem=problem)

    def _settle_files(self, present: Mapping[str, str]) -> None:
        groups = list(self.catalogue.alike(present, self._recipe_of))
        self._read([group[0] for group in groups])
        for first, *others in groups:
            counts = self.catalogue.current(first).state == "loaded"
            for version in others:
                if counts or version.state == "copy":
                    gone = counts and version.file not in present
                    self.retire(version, "renamed" if gone else "copy", f"The same as {first.file}.")
                if counts:
                    self._replace_earlier(version)
        for versions in self.catalogue.open_versions().values():
            for earlier in versions[:-1]:
                if earlier.state != "loaded" and not earlier.was_loaded:
                    self.retire(earlier, "replaced", earlier.problem)
        # What is left to read is what still counts in place of a refused version, or under the name it had before.
        self._read(self.catalogue.in_state("loaded", "refused"))

    def _read(self, versions: list[Version]) -> None:
        due = [each for each in versions if each.state == "copy" or each.recipe != self._recipe_of(each.file)]
        readings = (
            Reading(each.file, self._settings.read_options(each.file), self._original(each.sha256)) for each in due
        )
        outcomes = self._mapper(read_file, readings)
        for number, version in enumerate(due):
            self._progress(f"Reading {version.file}", _READING_SHARE * number / len(due))
            self._take(version, next(outcomes))

    def _take(self, version: Version, outcome: Log | str) -> None:
        self.retire(version, "refused", outcome if isinstance(outcome, str) else None)
        self.catalogue.update(version, recipe=self._recipe_of(version.file))
        if isinstance(outcome, str):
            return
        log = prepared(outcome, self._settings, self._workspace)
        for earlier in self.catalogue.earlier(version):
            if earlier.state == "loaded":
                self.catalogue.update(version, dropped=records_lacking(self._con, earlier.version_id, log.records))
        self._replace_earlier(version)
        self._stale_units |= add_rows(self._con, version.version_id, log)
        stations = {
            name for frame in (log.records, log.listings, log.performance) for name in frame["station"].unique()
        }
        self.catalogue.update(
            version,
            state="loaded",
            was_loaded=True,
            records=log.records.height,
            quarantined=int((log.records["status"] == "quarantined").sum()),
            stations=tuple(sorted(stations)),
        )
        self._loaded.files.append(version.file)

    def _replace_earlier(self, version: Version) -> None:
        for earlier in self.catalogue.earlier(version):
            self.retire(earlier, "replaced", earlier.problem)

    def _original(self, sha256: str) -> Path:
        path = original_path(self._workspace, sha256)
        if not path.exists():
            remedy = "Restore it from a backup, put the file back in its source, or withdraw the file."
            raise PlantrelError(
                "An original that must be read again is missing", file=path, rule="store", remedy=remedy
            )
        return path

    def _report_rebuilding(self, done: float) -> None:
        self._progress("Building timelines", _READING_SHARE + (1 - _READING_SHARE) * done)
