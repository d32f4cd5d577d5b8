"""The workspace's own model files, solved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from plantrel.modelfiles.folder import ModelFile
from plantrel.reports.document import Block, Section, Text
from plantrel.reports.model_tables import describe_method, result_tables

_MAX_ROWS = 40


def model_sections(models: Sequence[ModelFile]) -> list[Block]:
    return [Section("Models", [_section(model) for model in models], "models")] if models else []


def _section(model: ModelFile) -> Section:
    if model.result is None:
        return Section(model.file, [Text(model.problem or "", tone="error")], subtitle="refused")
    result = model.result
    tables = result_tables(result, _MAX_ROWS)
    blocks: list[Block] = [*tables[:1], *(Text(note, tone="note") for note in result.notes)]
    blocks += [Section(table.title, [replace(table, title="")], folded=True) for table in tables[1:]]
    return Section(result.name or model.file, blocks, subtitle=f"{model.file} · {describe_method(result)}")
