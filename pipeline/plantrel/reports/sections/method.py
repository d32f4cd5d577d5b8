"""How the figures were worked out, for a reader who has only the report."""

from __future__ import annotations

from plantrel.reports.data.data_state import DOUBTFUL_SHARE
from plantrel.reports.document import Block, Shown, Text, tabulate

_FORMULAS = (
    ("Availability", "AH / PH", "The share of the period in which a unit could run."),
    ("Equivalent availability", "(AH − EDH) / PH", "The same, less the output lost to deratings."),
    ("Hours lost", "PH − AH + EDH", "Hours out, and derated hours times the share lost."),
    ("FOR", "FOH / (FOH + SH)", "Forced outage rate. For own causes, external ones are left out."),
    ("EFOR", "(FOH + EFDH) / (FOH + SH + EFDHRS)", "The same with forced deratings. EFORd weights it by demand."),
    ("λ, MTTF, MTBF", "n / SH, SH / n, PH / n", "Failure rate; mean time to, and between, failures."),
    ("μ, MTTR", "c / FOH, FOH / c", "Repair rate, and mean time to repair."),
)
_SYMBOLS = (
    "PH period, AH available, SH service and FOH forced outage hours; EDH equivalent derated hours, EFDH their forced "
    "part and EFDHRS the part of that in reserve; n failures begun and c repairs completed. A dash is an undefined "
    "figure. The indices follow IEEE 762 as system operators describe it; they are not certified."
)
_PARAGRAPHS = (
    (
        "Counting.",
        "Each hour of a unit counts once. Where outages overlap, it belongs to the one that began first. A failure is "
        "an unbroken stretch of forced outage, and all its hours go to the cause of its first record. Hours are cut "
        "to the window, and hours with no record count as service. Units are pooled by adding their hours.",
    ),
    (
        "Intervals.",
        "The interval on λ is that of a Poisson count, widened where failures come in bursts. That on the MTTR is the "
        "chi-squared interval, widened where repair times vary more than exponential ones would.",
    ),
    (
        "Unit model.",
        "A Markov model with an up state and a down state i for each cause: P(up) = 1 / (1 + Σ λi/μi) and "
        "Pi = P(up) λi/μi. Reserve counts as available.",
    ),
    (
        "Fitted model.",
        "Each unit is at full output, derated or out, in the shares of its wanted hours that the log shows. Each year "
        "weighs half as much as the next, and a unit borrows a little from its like. A common stress makes units be "
        "out together as often as they were. Reserve hours and past overhauls are left out.",
    ),
    (
        "Textbook model.",
        "The units are taken to fail and be repaired independently, at constant rates. The Lz-transform combines them "
        "into the distribution of capacity at each time. The loss-of-load probability is the chance of being below "
        "the demand or the required units, and the deficiency is the mean shortfall. That probability times the "
        "window's hours is the loss-of-load expectation (LOLE).",
    ),
    (
        "Data.",
        "Sound: no row was quarantined and no finding is a warning or an error. Doubtful: quarantined rows or errors "
        f"come to {DOUBTFUL_SHARE * 100:.0f} % of the rows read, a unit is probably retired, or an outage swallows "
        "others. Fair: in between. No check can see an outage that was never logged.",
    ),
)


def method_blocks() -> list[Block]:
    rows = ({"name": name, "formula": formula, "meaning": meaning} for name, formula, meaning in _FORMULAS)
    columns = [Shown("Index", "name", align="name"), Shown("Formula", "formula", align="name")]
    table = tabulate("", rows, [*columns, Shown("Meaning", "meaning", align="prose")], _SYMBOLS)
    return [table, *(Text(text, lead) for lead, text in _PARAGRAPHS)]
