"""The plan: move and add jobs, see the risk change, optimise, save and export."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, File, UploadFile
from fastapi.responses import Response

from plantrel.common.errors import PlantrelError
from plantrel.common.formatting import count_text, number
from plantrel.config.plan_sheets import parse_plan_sheet
from plantrel.config.programme import Prices
from plantrel.config.register_files import parse_cells
from plantrel.dashboard import drafts
from plantrel.dashboard.drafts import Draft
from plantrel.dashboard.forms import Fields, Submitted
from plantrel.dashboard.gantt import gantt
from plantrel.dashboard.rendering import download, footnotes, page, see
from plantrel.dashboard.view import View
from plantrel.dashboard.workspace import Home, Loaded
from plantrel.models.specs.station import StationSpec
from plantrel.planning.demand import describe_demand
from plantrel.planning.overhauls import Plan, evaluate_booked_overhauls, optimise_overhauls
from plantrel.planning.station_inputs import ILLUSTRATIVE, StationInputs, planning_notes
from plantrel.reports.document import Block, Chart, Figure, Figures, Text
from plantrel.reports.schedule_files import schedule_calendar, schedule_csv
from plantrel.reports.sections import words

router = APIRouter()
_NEGLIGIBLE_MWH = 1e-6


def planned(view: View, spec: StationSpec, how: Callable[[StationSpec], Plan] = evaluate_booked_overhauls) -> Plan:
    return view.cached((how, spec), lambda _: how(spec))


def _draft(inputs: StationInputs, fields: Fields) -> Draft:
    return Draft.submitted(fields) if "version" in fields else Draft.of(inputs.spec, drafts.version_of(inputs))


@router.get("/plan")
def plan_page(view: Loaded, fields: Submitted) -> Response:
    inputs = view.inputs(view.station_or_first(fields.get("station")))
    said = (
        [Text(f"The plan is in plans/{inputs.path.name}.", "Saved.", "good")]
        if inputs.path and "saved" in fields
        else []
    )
    return _page(view, inputs, _draft(inputs, fields), [*said], optimise="optimise" in fields)


def _page(
    view: View, inputs: StationInputs, draft: Draft, said: list[Block], optimise: bool = False, status: int = 200
) -> Response:
    """A draft that cannot be worked out stays in the form, under the reason why."""
    blocks: list[Block] = []
    notes: list[Block] = []
    price = _price(view, inputs)
    try:
        spec = drafts.with_keys(inputs.spec, draft.keys())
        if optimise:
            spec, outcome = _optimised(view, spec, price)
            draft, said = Draft.of(spec, draft.version), [outcome]
        plan, saved = planned(view, spec), _saved(view, inputs)
        is_changed = Draft.of(spec, "") != Draft.of(inputs.spec, "")
        blocks = _blocks(spec, plan, saved if is_changed else None, is_changed, price)
        notes = footnotes([note for note in (*plan.notes, *planning_notes(inputs, spec)) if note != ILLUSTRATIVE])
    except PlantrelError as error:
        said = [*said, Text(str(error), "The plan cannot be worked out.", "error")]
    return page(
        "plan",
        f"Plan for {words.station_name(inputs.spec.name)}",
        status=status,
        view=view,
        tab="plan",
        station=inputs.spec.name,
        subtitle=ILLUSTRATIVE if inputs.programme.illustrative else "",
        blocks=[*blocks[:1], *said, *blocks[1:]],
        notes=notes,
        draft=draft,
        units=[unit.name for unit in inputs.spec.units],
        load=inputs.programme.load,
    )


def _saved(view: View, inputs: StationInputs) -> Plan | None:
    """A fault in the saved plan must not keep it from being corrected here."""
    with suppress(PlantrelError):
        return planned(view, inputs.spec)
    return None


def _price(view: View, inputs: StationInputs) -> Prices:
    """The plan's own price of energy, or else the workspace's, as in the report."""
    own, general = inputs.programme.prices, view.settings.reports
    if general.energy_price_per_mwh is None or (own.energy_per_mwh is not None and not inputs.programme.illustrative):
        return own.model_copy(update={"currency": own.currency or general.currency})
    return Prices(energy_per_mwh=general.energy_price_per_mwh, currency=general.currency)


def _worth(energy_mwh: float, price: Prices, lead: str = ",") -> str:
    if price.energy_per_mwh is None:
        return ""
    return f"{lead} worth {words.in_money(energy_mwh * price.energy_per_mwh, price.currency)}"


def _optimised(view: View, spec: StationSpec, price: Prices) -> tuple[StationSpec, Text]:
    try:
        best = planned(view, spec, optimise_overhauls)
    except PlantrelError as error:
        return spec, Text(str(error), "No schedule keeps the rules.", "error")
    booked = drafts.booked_at(spec, [job.start_week for job in best.schedule])
    saved_mwh = (best.eens_mwh_as_booked or 0) - (best.load.eens_mwh or 0)
    gain = f"It saves {_mwh(saved_mwh)}{_worth(saved_mwh, price)}, against the dates as they stood. "
    return booked, Text((gain if saved_mwh > _NEGLIGIBLE_MWH else "") + best.method_in_words, "Optimised.", "good")


def _blocks(spec: StationSpec, plan: Plan, saved: Plan | None, is_changed: bool, price: Prices) -> list[Block]:
    energy, worst = plan.load.eens_mwh, max(plan.weeks, key=lambda week: week.eens_mwh)
    figures = [
        Figure("Unserved energy", _mwh(energy), f"expected; {_mwh(plan.eens_mwh_without_jobs)} with no jobs"),
        _change(energy, saved, is_changed, price),
        Figure(
            "Loss-of-load expectation (LOLE)",
            words.in_hours(plan.load.lole_hours),
            f"in {count_text(len(plan.weeks), 'week')}",
        ),
        Figure("Worst week", str(worst.first_day), f"{_mwh(worst.eens_mwh)}, in week {worst.week}"),
    ]
    hint = "Drag a job, or Tab to it and press the arrow keys." if plan.schedule else "Add the first job below."
    breaches = [Text(breach, tone="warning") for breach in plan.breaches]
    assumed = Text(f"Against {describe_demand(spec)}, with the overhauls below.")
    return [Figures(figures, remarks=[assumed]), Chart("", gantt(spec, plan, saved), hint), *breaches]


def _change(energy_mwh: float, saved: Plan | None, is_changed: bool, price: Prices) -> Figure:
    label = "Against the saved plan"
    if saved is None:
        return Figure(
            label, "Changed" if is_changed else "The same", "not saved yet" if is_changed else "nothing to save"
        )
    more = energy_mwh - saved.load.eens_mwh
    if abs(more) <= 1e-9 * energy_mwh:
        return Figure(label, "The same risk", "not saved yet")
    value = f"{'+' if more > 0 else '−'}{_mwh(abs(more))}"
    detail = f"from {_mwh(saved.load.eens_mwh)}{_worth(abs(more), price, '; the change is')}"
    return Figure(label, value, detail, tone="error" if more > 0 else "good")


def _mwh(energy_mwh: float) -> str:
    return f"{number(energy_mwh, 3)}\u00a0MWh"


@router.post("/plan")
def save_plan(workspace: Home, view: Loaded, fields: Submitted) -> Response:
    with workspace.writing:
        inputs, draft = view.inputs(fields.get("station", "")), Draft.submitted(fields)
        try:
            spec = drafts.with_keys(inputs.spec, draft.keys())
            planned(view, spec)
            drafts.save(workspace.folder, inputs, spec, draft.version)
        except PlantrelError as error:
            return _page(view, inputs, draft, [Text(str(error), "Not saved.", "error")], status=422)
    return see("/plan", station=inputs.spec.name, saved=1)


@router.post("/plan/sheet")
def take_sheet(view: Loaded, fields: Submitted, new_sheet: Annotated[UploadFile | None, File()] = None) -> Response:
    """Put a spreadsheet's jobs or demand into the draft. Nothing is saved."""
    inputs, draft = view.inputs(fields.get("station", "")), Draft.submitted(fields)
    try:
        if not (new_sheet and new_sheet.filename):
            raise PlantrelError("No spreadsheet was chosen", remedy="Choose a CSV file or a workbook.")
        cells = parse_cells(new_sheet.file.read(), new_sheet.filename)
        draft = draft.with_sheet(parse_plan_sheet(cells, new_sheet.filename, view.settings.date_order), inputs.spec)
    except PlantrelError as error:
        return _page(view, inputs, draft, [Text(str(error), "The sheet was not taken.", "error")], status=422)
    return see("/plan", station=inputs.spec.name, **draft.query())


def _on_show(view: View, fields: Fields) -> Plan:
    inputs = view.inputs(view.station_or_first(fields.get("station")))
    return planned(view, drafts.with_keys(inputs.spec, _draft(inputs, fields).keys()))


@router.get("/plan.csv")
def plan_as_csv(view: Loaded, fields: Submitted) -> Response:
    plan = _on_show(view, fields)
    return download(schedule_csv(plan), "text/csv", plan.name, "plan.csv")


@router.get("/plan.ics")
def plan_as_calendar(view: Loaded, fields: Submitted) -> Response:
    plan = _on_show(view, fields)
    return download(schedule_calendar(plan), "text/calendar", plan.name, "plan.ics")
