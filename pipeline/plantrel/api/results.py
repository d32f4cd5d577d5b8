"""What `solve` gives: the solver's result, which here also shows itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from plantrel.common.types import Row
from plantrel.models import result
from plantrel.reports.display import Displayed, View, tables_in

if TYPE_CHECKING:
    from plantrel.models.specs.common import ModelSpec
    from plantrel.reports.document import Chart

# A larger model is not solved again merely to draw it.
_MAX_STATES_FOR_A_CURVE = 200
_MAX_CHARTS = 2


@dataclass(frozen=True, repr=False)
class Result(Displayed, result.Result):
    """A solved model. Times, rates and frequencies are in its time unit, and None is undefined."""

    @classmethod
    def of(cls, solved: result.Result, model: ModelSpec) -> Result:
        made = cls(**vars(solved))
        # Not a field, so that results compare and convert by their figures alone.
        vars(made)["_model"] = model
        return made

    def _view(self) -> View:
        from plantrel.reports.model_tables import describe_method, headline_table

        title = ": ".join(filter(None, [self.name, describe_method(self)]))
        main = "steady" if self.steady else "load" if self.load else "summary"
        table = headline_table("", [("Value", self)])
        return View(title[:1].upper() + title[1:], main, notes=self.notes, table=table)

    def _tables(self) -> dict[str, list[Row]]:
        tree = self.as_tree()
        errors = _figure_tables(tree.pop("standard_error", {}))
        tables = _figure_tables(tree)
        for name in errors.keys() & tables.keys():
            tables[name] = [_with_errors(*pair) for pair in zip(tables[name], errors[name], strict=True)]
        return tables

    def _charts(self) -> Sequence[Chart]:
        from plantrel.models.solve import transient_curves
        from plantrel.reports.charts.axes import Axis
        from plantrel.reports.charts.bars import Bar, bars
        from plantrel.reports.charts.svg import HALF_WIDTH
        from plantrel.reports.document import Chart
        from plantrel.reports.model_page import result_charts

        model, curve = vars(self).get("_model"), self.transient
        if model and (self.state_count or 0) <= _MAX_STATES_FOR_A_CURVE and self.method == result.Method.EXACT:
            (curve,) = transient_curves(model, [self])
        if charts := result_charts(model, self, curve):
            return [charts[0], charts[-1]] if len(charts) > _MAX_CHARTS else charts
        if self.steady is None:
            return ()
        shares = [Bar("Up", self.steady.availability), Bar("Down", self.steady.lolp)]
        return [Chart("The long run", bars(shares, Axis("Share of the time", percent=True), width=HALF_WIDTH))]


def _figure_tables(tree: dict[str, Any]) -> dict[str, list[Row]]:
    states = [{"state": name, **figures} for name, figures in tree.get("states", {}).items()]
    return tables_in(tree | {"states": states})


def _with_errors(row: Row, errors: Row) -> Row:
    labels = ("state", "time", "capacity")
    return {**row, **{f"{key}_standard_error": error for key, error in errors.items() if key not in labels}}
