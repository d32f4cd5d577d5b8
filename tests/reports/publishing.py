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


def page(folder, name="index.html"):
    return html.fromstring((folder / name).read_text(encoding="utf-8"))


def said(element):
    return " ".join(" ".join(element.itertext()).split())


def dead_links(folder):
    """Links, on any of the pages, to files that the folder lacks or to places that their page lacks."""
    documents = {path.resolve(): page(folder, path) for path in folder.rglob("*.html")}
    anchors = {path: document.xpath("//@id") for path, document in documents.items()}
    assert all(len(each) == len(set(each)) for each in anchors.values())

    def is_alive(path, href):
        file, _, anchor = href.partition("#")
        target = (path.parent / unquote(file)).resolve() if file else path
        return target.is_file() and (not anchor or anchor in anchors[target])

    return {
        href for path, each in documents.items() for href in set(each.xpath("//a/@href")) if not is_alive(path, href)
    }
