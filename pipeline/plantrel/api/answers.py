"""Look inside a log that raises questions, and save the answers for later files of the same layout."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plantrel.api.direct_files import read_source
from plantrel.common.errors import PlantrelError
from plantrel.common.questions import Question, toml_lines
from plantrel.common.strict import validate_tables
from plantrel.common.types import Location
from plantrel.config.overrides import settings_with_overrides
from plantrel.config.settings import SETTINGS_FILE, Settings, load_settings
from plantrel.ingest.tabular.preview import TablePreview, as_read, preview_tables
from plantrel.store.atomic import write_atomically


@dataclass(frozen=True)
class FilePreview:
    tables: tuple[TablePreview, ...]
    """Each sheet or member, with its headers, its first rows and the mapping as far as it could be guessed."""
    questions: tuple[Question, ...]
    refused: str | None
    """Why the file cannot be read as it stands; None if it can."""


def preview(
    log: Location, *, settings: Location | None = None, trying: Mapping[str, Any] | None = None, name: str | None = None
) -> FilePreview:
    """Show a log's tables and the reader's questions about them, even if the file cannot be read unaided.

    Args:
        log: The file.
        settings: A `plantrel.toml`, or its folder.
        trying: A `[[files]]` table to apply on top, such as `question.answer(1)`, without saving it.
        name: The name by which `match` finds the file; by default its path.
    """
    chosen = settings_with_overrides(settings)[0]
    if trying:
        tables = chosen.model_dump(exclude_unset=True)
        chosen = validate_tables(Settings, tables | {"files": [*tables.get("files", ()), trying]})
    name = name or Path(log).as_posix()
    shown = preview_tables(Path(log), chosen.read_options(name), name)
    try:
        read = read_source(log, chosen, name)
    except PlantrelError as error:
        return FilePreview(shown, error.questions, error.summary)
    return FilePreview(as_read(shown, read.readings), read.questions, None)


def save_answer(workspace: Location, table: Mapping[str, Any]) -> str:
    """Add a `[[files]]` table to the end of a workspace's `plantrel.toml`. The next run reads its files that way.

    Args:
        workspace: The folder that has `plantrel.toml`.
        table: `question.answer(choice)`, or any `[[files]]` keys. With `headers`, they apply to every table that
            has those headers, and are merged with earlier answers.

    Returns:
        The text that was added.

    Raises:
        PlantrelError: If a key or value is wrong. The file is then left as it was.
    """
    load_settings(Path(workspace))
    path, added = Path(workspace, SETTINGS_FILE), "\n".join(["[[files]]", *toml_lines(table)]) + "\n"
    content = path.read_bytes()
    written = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    text = f"{written.rstrip()}\n\n{added}".lstrip()
    try:
        validate_tables(Settings, tomllib.loads(text), path)
    except tomllib.TOMLDecodeError as error:
        remedy = "Write `files` as [[files]] tables, and give each key a value."
        raise PlantrelError(f"The answer cannot be added: {error}", file=path, rule="settings", remedy=remedy) from None
    write_atomically(path, text.encode())
    return added
