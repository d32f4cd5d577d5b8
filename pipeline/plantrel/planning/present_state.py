"""The outlook of a fitted station, from the outages that are under way or booked in its log."""

from __future__ import annotations

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from plantrel.adequacy.station_log import DEEP, LIGHT, NOT_WANTED, OUT, StationLog
from plantrel.classify.taxonomy import SCHEDULED
from plantrel.common.arrays import Floats
from plantrel.common.formatting import number
from plantrel.common.periods import find_zone
from plantrel.common.types import Row
from plantrel.estimate.stats.fits import MIN_TO_CHOOSE
from plantrel.estimate.stats.repairs import still_out
from plantrel.planning.outlook import OUTLOOK_HOURS, Booking, OpenOutage, Outlook, outlook
from plantrel.planning.station_inputs import StationInputs

_MIN_OF_ONE_STATE = 30
"""With fewer outages of a state, its tail is better judged from all the station's."""
_HOUR = timedelta(hours=1)


def outlook_from_spells(inputs: StationInputs, spells: pl.DataFrame) -> Outlook:
    """A failure, or anything with no end, goes on as like outages did. The rest holds until its end."""
    places = {unit_id: place for place, unit_id in enumerate(inputs.model.unit_ids)}
    bookings, open_outages, notes = [], [], []
    for spell in spells.filter(pl.col("unit_id").is_in(list(places))).iter_rows(named=True):
        place, kind = places[spell["unit_id"]], spell["kind"]
        available_mw = inputs.spec.units[place].full_mw * (1 - (spell["lost_share"] or 0)) if kind == "derated" else 0.0
        what = f"Unit {spell['unit']} is {'derated' if kind == 'derated' else 'out'} ({spell['state']})"
        if spell["is_now"] and (kind in ("forced", "untyped") or (kind != "inactive" and not spell["end"])):
            still_on, prospect = _prospect(inputs.model.log, int(inputs.model.standing[place]), spell)
            open_outages.append(OpenOutage(place, still_on, available_mw))
            notes.append(f"{what}, {prospect}")
        elif spell["is_now"] or kind in ("scheduled", "inactive") or spell["state"] == SCHEDULED:
            end_hour = (spell["end"] - spell["now"]) / _HOUR if spell["end"] else math.inf
            bookings.append(Booking(place, max((spell["start"] - spell["now"]) / _HOUR, 0.0), end_hour, available_mw))
            if spell["is_now"] and spell["end"]:
                notes.append(f"{what} until {spell['end'].astimezone(find_zone(spell['timezone'])):%Y-%m-%d %H:%M}.")
            elif spell["is_now"]:
                notes.append(f"{what} with no end given, and is taken to stay so.")
    found = outlook(inputs.spec, inputs.now, inputs.timezone, bookings, open_outages)
    notes = notes or ["Every unit is available at the start."]
    if inputs.now - inputs.observed_to > timedelta(days=1):
        last_day = inputs.observed_to.astimezone(find_zone(inputs.timezone)).date()
        notes.append(f"The log ends on {last_day}, and the units are taken to stand as it left them.")
    return replace(found, notes=(*notes, *found.notes, *inputs.notes))


def _prospect(log: StationLog, unit: int, spell: Row) -> tuple[Floats, str]:
    """The chance that the spell goes on at each hour ahead, and that in words."""
    now, since = (spell[key].timestamp() / 3600 for key in ("now", "since"))
    first, hours, is_complete = log.first_spells, log.event_hours, log.is_complete
    # An outage may be logged in several records, and is as old as the first.
    own = np.flatnonzero((log.unit == unit) & (log.start <= now) & (log.end > since + 1e-6))
    age = now - (min(since, log.start[first[log.event[own[-1]]]]) if len(own) else since)
    levels = {"derated": [LIGHT, DEEP], "scheduled": [NOT_WANTED]}.get(spell["kind"], [OUT])
    is_like = np.isin(log.level[first], levels) & (hours > 0)
    of_state = is_like & (np.array(log.states, object)[log.state[first]] == spell["state"])
    if spell["kind"] == "scheduled" or (of_state & is_complete).sum() >= _MIN_OF_ONE_STATE:
        is_like = of_state
    complete = hours[is_like & is_complete]
    still_on = still_out(complete, hours[is_like & ~is_complete], age, np.arange(0.5, OUTLOOK_HOURS, dtype=np.float64))
    median_hours = int((still_on > 0.5).sum()) + 1
    back = f"as likely as not to be back within {number(median_hours, 2)} h"
    if median_hours > OUTLOOK_HOURS:
        back = "unlikely to be back within a year"
    rough = ", a rough figure since the log has few such outages" if len(complete) < MIN_TO_CHOOSE else ""
    return still_on, f"and has been for {number(age, 3)} h. It is {back}{rough}."
