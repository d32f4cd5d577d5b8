"""One load: from the files that have arrived to a store that equals one built from scratch, in one transaction."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from plantrel.common.digest import digest
from plantrel.common.types import Mapper, Progress, no_progress
from plantrel.config.settings import Settings
from plantrel.schema.log import Log
from plantrel.schema.operations import FileState
from plantrel.store.catalogue import Catalogue
from plantrel.store.connection import Connection
from plantrel.store.database import mark_changed
from plantrel.store.files import Version, add_rows, file_versions, records_lacking, remove_rows, save_versions
from plantrel.store.originals import original_path, verified_original
from plantrel.store.rows import get_fact, set_fact
from plantrel.workspace.cache_keys import load_cache_key
from plantrel.workspace.corrected_records import apply_corrections
from plantrel.workspace.prepare import prepare_log
from plantrel.workspace.reading import Reading, read_file, validate_file
from plantrel.workspace.timelines import all_units, overdue_units, rebuild
from plantrel.workspace.unit_taxonomies import review_taxonomies

_READING_SHARE = 0.6
# A batch is held in memory as logs, which take many times the size of their files.
_BATCH_BYTES = 16 * 2**20


@dataclass
class Loaded:
    files: list[str] = field(default_factory=list)
    """Those that were read and stored."""
    units_rebuilt: int = 0


Batch = dict[Version, Log | str]
"""Some files, each with its log or with the reason why it is refused."""


class Load:
    """The steps of a load, all within one open transaction.

    Each of `batches` goes through `read`, `validate` and `classify` to `add`, and `build_timelines` comes last.
    """

    def __init__(
        self,
        con: Connection,
        workspace: Path,
        settings: Settings,
        mapper: Mapper = map,
        progress: Progress = no_progress,
    ) -> None:
        self.catalogue = Catalogue(file_versions(con))
        self.loaded = Loaded()
        self._con, self._workspace, self._settings = con, workspace, settings
        self._mapper, self._progress = mapper, progress
        self._cache_key = load_cache_key(workspace, settings)
        self._cache_key_of = cache(lambda file: digest(self._cache_key, settings.read_options(file).model_dump()))
        self._stale_units: set[str] = set()
        self._taxonomies: dict[str, str] = {}

    def batches(self, present: Mapping[str, str]) -> Iterator[list[Version]]:
        """The files to read, given those `present` (name to SHA-256). `add` each batch before taking the next."""
        self.catalogue.admit(present, lambda sha256: original_path(self._workspace, sha256).stat().st_size)
        groups = list(self.catalogue.group_by_content(present, self._cache_key_of))
        yield from self._stale_in_batches([group[0] for group in groups])
        self._retire_copies(groups, present)
        # What is left to read is what still counts in place of a refused version, or under the name it had before.
        yield from self._stale_in_batches(self.catalogue.in_state("loaded", "refused"))
        yield from self._stale_in_batches(self._find_misclassified())

    def read(self, versions: list[Version]) -> Batch:
        readings = (
            Reading(
                each.file,
                self._settings.read_options(each.file),
                verified_original(self._workspace, each.sha256, each.file),
            )
            for each in versions
        )
        return dict(zip(versions, self._mapper(read_file, readings), strict=True))

    def validate(self, batch: Batch) -> Batch:
        return {each: log if isinstance(log, str) else validate_file(each.file, log) for each, log in batch.items()}

    def classify(self, batch: Batch) -> Batch:
        return {
            each: log
            if isinstance(log, str)
            else prepare_log(log, self._settings, self._workspace, taxonomies=self._taxonomies)
            for each, log in batch.items()
        }

    def add(self, batch: Batch) -> None:
        for version, outcome in batch.items():
            self._add_file(version, outcome)

    def build_timelines(self, *, corrections_changed: bool = False) -> None:
        """Apply the corrections, and rebuild the units that they, the files or the settings have changed."""
        con, units = self._con, self._stale_units | overdue_units(self._con)
        if key_changed := get_fact(con, "recipe") != self._cache_key:
            units |= all_units(con, self._settings)
            set_fact(con, "recipe", self._cache_key)
        if units or key_changed or corrections_changed or self.catalogue.changed:
            save_versions(con, self.catalogue.changed)
            units |= apply_corrections(con, self._settings, self._workspace)
            self.loaded.units_rebuilt = rebuild(con, units, self._settings, self._report_rebuilding)
            set_fact(con, "loaded_revision", mark_changed(con))

    def retire(self, version: Version, state: FileState, problem: str | None = None) -> None:
        """Give a version a state in which it does not count."""
        if self.catalogue.current(version).state == "loaded":
            self._stale_units |= remove_rows(self._con, version.version_id)
        self.catalogue.update(version, state=state, problem=problem)

    def _find_misclassified(self) -> list[Version]:
        """Mark for reading again the files whose units are of another type than those files alone showed."""
        self._taxonomies, version_ids = review_taxonomies(self._con, self._settings, self._stale_units)
        for version in self.catalogue.in_state("loaded"):
            if version.version_id in version_ids:
                self.catalogue.update(version, recipe=None)
        return self.catalogue.in_state("loaded")

    def _retire_copies(self, groups: list[list[Version]], present: Mapping[str, str]) -> None:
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

    def _stale_in_batches(self, versions: list[Version]) -> Iterator[list[Version]]:
        due = [each for each in versions if each.state == "copy" or each.recipe != self._cache_key_of(each.file)]
        batch: list[Version] = []
        size_bytes = 0
        for number, version in enumerate(due, start=1):
            batch.append(version)
            size_bytes += version.size_bytes
            is_full = size_bytes >= _BATCH_BYTES and len(batch) >= (self._settings.dask.workers or 1)
            if is_full or number == len(due):
                self._progress(f"Reading {batch[0].file}", _READING_SHARE * (number - len(batch)) / len(due))
                yield batch
                batch, size_bytes = [], 0

    def _add_file(self, version: Version, log: Log | str) -> None:
        self.retire(version, "refused", log if isinstance(log, str) else None)
        self.catalogue.update(version, recipe=self._cache_key_of(version.file))
        if isinstance(log, str):
            return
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
        if not self._taxonomies or version.file not in self.loaded.files:
            self.loaded.files.append(version.file)

    def _replace_earlier(self, version: Version) -> None:
        for earlier in self.catalogue.earlier(version):
            self.retire(earlier, "replaced", earlier.problem)

    def _report_rebuilding(self, done: float) -> None:
        self._progress("Building timelines", _READING_SHARE + (1 - _READING_SHARE) * done)
