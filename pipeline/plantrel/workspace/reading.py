"""Reading one original, here or on a worker that cannot see the workspace."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from polars.exceptions import PanicException

from plantrel.common.errors import PlantrelError
from plantrel.config.reading import ReadOptions
from plantrel.ingest.logs import read_log
from plantrel.schema.log import Log
from plantrel.schema.records import LISTINGS, PERFORMANCE, RECORDS
from plantrel.schema.validation import is_sound, validate
from plantrel.workspace.questions import read_and_weigh


@dataclass(frozen=True)
class Reading:
    name: str
    options: ReadOptions
    content: Path | bytes

    def __reduce__(self) -> tuple[Any, ...]:
        """Sent to another process, it takes the file's bytes along."""
        content = self.content.read_bytes() if isinstance(self.content, Path) else self.content
        return Reading, (self.name, self.options, content)


def read_file(reading: Reading) -> Log | str:
    """The log, or why the file is refused."""
    if isinstance(reading.content, bytes):
        with tempfile.TemporaryDirectory(prefix="plantrel-") as folder:
            (copy := Path(folder, "original")).write_bytes(reading.content)
            return read_file(Reading(reading.name, reading.options, copy))
    try:
        read = partial(read_log, reading.content, name=reading.name)
        return read_and_weigh(read, reading.options, reading.content.stat().st_size)
    except PlantrelError as error:
        error.file = error.file or reading.name
        return str(error)
    except (OSError, MemoryError):
        raise
    except (Exception, PanicException) as error:
        # One file that trips a reader must not stop every later run for all the others.
        problem = f"The file could not be read ({type(error).__name__}: {str(error)[:200]})"
        return str(PlantrelError(problem, file=reading.name, rule="unreadable", remedy="Save it again as CSV."))


def validate_file(name: str, log: Log) -> Log | str:
    """The log if its tables keep the schema's rules, or else why the file is refused."""
    try:
        for table, frame in ((RECORDS, log.records), (LISTINGS, log.listings), (PERFORMANCE, log.performance)):
            # pandera takes a second to import, so it sees only the tables in which the same rules find a fault.
            if frame.height and not is_sound(table, frame):
                validate(table, frame)
    except PlantrelError as error:
        error.file = error.file or name
        return str(error)
    return log
