"""Running a workspace: once with `run`, or on its schedules with `serve`.

The names load on first use, so that importing a module of this package costs nothing more.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from plantrel.common.lazy import lazy_exports

if TYPE_CHECKING:
    from plantrel.flows.running import run
    from plantrel.flows.serving import serve
    from plantrel.workspace.summary import RunSummary

__all__ = ["RunSummary", "run", "serve"]

__getattr__ = lazy_exports(
    __name__, {"RunSummary": "workspace.summary", "run": "flows.running", "serve": "flows.serving"}
)
