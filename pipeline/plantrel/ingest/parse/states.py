"""What a word in a log of changes of state, such as `Tripped` or `Synchronised`, says about the unit."""

from __future__ import annotations

from collections.abc import Collection

from plantrel.config.reading import ReadOptions
from plantrel.ingest.parse.outage_types import read_type, yes_or_no
from plantrel.ingest.vocabulary import fold_text, meaning

RUNNING, UNCHANGED, OUT = "running", "unchanged", "by_cause"
_STARTING = "starting"


def read_states(texts: Collection[str], header: str, options: ReadOptions) -> dict[str, str | None]:
    """Each distinct text of a column, to `running`, `unchanged` or the words of a type; None if it is not known."""
    own = {fold_text(word): state for word, state in (options.types | options.states).items()}
    found = {text: own.get(fold_text(text)) or _read_flag(text, header) or _read_state(text) for text in texts}
    # Beside `End`, a `Start` is the outage's. Beside `Synchronised`, it only begins the run-up.
    if any(meaning(text, "states").concepts == {"over"} for text in texts):
        start = OUT
    else:
        start = UNCHANGED if RUNNING in found.values() else RUNNING
    return {text: start if state == _STARTING else state for text, state in found.items()}


def _read_flag(text: str, header: str) -> str | None:
    """A yes or no under a header such as `Online` or `Tripped`."""
    if (answer := yes_or_no(text)) is None or (asked := _read_state(header)) in (None, UNCHANGED, _STARTING):
        return None
    return asked if answer else OUT if asked == RUNNING else RUNNING


def _read_state(text: str) -> str | None:
    terms, stated = meaning(text, "states"), read_type(text)
    is_partial = stated is not None and stated.extent == "partial"
    is_typed = is_partial or (stated is not None and stated.type not in (None, "no_effect"))
    if terms.has("transition", "advisory") or terms.concepts == {"alarm"}:
        return UNCHANGED
    if terms.has("negation") and terms.has("back", "running", _STARTING):
        return "startup failure" if stated and stated.subtype == "startup_failure" else OUT
    is_after = "after" in fold_text(text).split()
    if terms.has("over") or (terms.has("back") and not is_partial and (is_after or not terms.has("fault", "out"))):
        return RUNNING
    if terms.has("idle") or (stated is not None and stated.type == "reserve"):
        return "reserve"
    if terms.has("running", "fine") and not terms.has("out", "fault") and not is_partial:
        return RUNNING
    if is_typed:
        return text
    return "forced" if terms.has("fault") else OUT if terms.has("out") else _STARTING if terms.has(_STARTING) else None
