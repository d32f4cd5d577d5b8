"""Which pages a report has, and the addresses between them."""

from __future__ import annotations

from urllib.parse import quote

from plantrel.reports.data.assessment import Assessment
from plantrel.reports.names import Links, file_stems, record_anchor, rows_anchor, station_anchor, unit_anchor
from plantrel.store.places import INDEX

ALL_STATIONS = "all-stations.html"
MAX_STATIONS_IN_ONE_FILE = 6
MAX_UNITS_ON_A_PAGE = 40


class Site:
    """A small workspace is one file. A fleet has a page a station, and a very large station a page a unit."""

    def __init__(self, assessment: Assessment) -> None:
        stations = assessment.stations
        self.is_one_file = len(stations) <= MAX_STATIONS_IN_ONE_FILE and assessment.units.height <= MAX_UNITS_ON_A_PAGE
        self.stems = file_stems(station.name for station in stations)
        self.station_pages = {
            name: INDEX if self.is_one_file else f"stations/{stem}.html" for name, stem in self.stems.items()
        }
        unit_stems = file_stems(assessment.units["unit_id"])
        self.unit_pages: dict[str, str] = {}
        self._record_pages: dict[int, str] = {}
        for station in stations:
            is_large = station.facts.units.height > MAX_UNITS_ON_A_PAGE
            for unit_id in station.facts.units["unit_id"]:
                self.unit_pages[unit_id] = (
                    f"units/{unit_stems[unit_id]}.html" if is_large else self.station_pages[station.name]
                )
            if history := station.facts.history:
                rows = history.log_rows["record_id", "unit_id"].iter_rows()
                self._record_pages |= {record_id: self.unit_pages[unit_id] for record_id, unit_id in rows}

    def address(self, source: str, target: str, anchor: str = "") -> str:
        """From one page to a place in another. Both are paths in the report's folder."""
        path = "" if source == target else "../" * source.count("/") + quote(target)
        return f"{path}#{anchor}" if anchor else path

    def links(self, page: str) -> Links:
        """A record that no page lists gets no link."""

        def station(name: str) -> str:
            target = self.station_pages[name]
            return self.address(page, target, station_anchor(name) if self.is_one_file and len(self.stems) > 1 else "")

        def record(record_id: int) -> str:
            target = self._record_pages.get(record_id)
            return self.address(page, target, record_anchor(record_id)) if target else ""

        return Links(
            station=station,
            unit=lambda unit_id: self.address(page, self.unit_pages[unit_id], unit_anchor(unit_id)),
            rows=lambda unit_id: self.address(page, self.unit_pages[unit_id], rows_anchor(unit_id)),
            record=record,
        )
