"""Whole reports, written and read back."""

import csv
from datetime import UTC, datetime
from urllib.parse import unquote

from lxml import html

from plantrel.reports.write import write_reports
from plantrel.schema.operations import Provenance
from tests.reports.data.assessing import assess
from tests.timeline.building import observed

MADE_AT = datetime(2025, 6, 1, tzinfo=UTC)


def write(con, settings, folder, period=None, workspace=None, **provenance):
    assessment = assess(con, settings, workspace, period)
    write_reports(con, assessment, folder, Provenance("9.9", MADE_AT, "5e" * 32, **provenance))
    return folder


def published(records, settings, folder, period=None, listings=(), **more):
    with observed(records, settings, listings=listings) as (con, _):
        return write(con, settings, folder, period, **more)


def table(folder, name):
    with (folder / "tables" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def page(folder):
    return html.fromstring((folder / "index.html").read_text(encoding="utf-8"))


def said(element):
    return " ".join(" ".join(element.itertext()).split())


def dead_links(folder):
    """Links to places that the page lacks, or to files that the folder lacks."""
    document = page(folder)
    anchors = document.xpath("//@id")
    assert len(anchors) == len(set(anchors))
    places = {f"#{anchor}" for anchor in anchors}
    return {
        href for href in document.xpath("//a/@href") if href not in places and not (folder / unquote(href)).is_file()
    }
