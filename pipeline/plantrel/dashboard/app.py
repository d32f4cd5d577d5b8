"""The web application: its routes and error handlers."""

from __future__ import annotations

from importlib.metadata import version
from importlib.resources import files
from typing import Annotated

from fastapi import APIRouter, FastAPI, Form, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException

from plantrel.common.errors import PlantrelError
from plantrel.dashboard import api
from plantrel.dashboard.guard import COOKIE, SIGN_IN, Access, Guard
from plantrel.dashboard.pages import (
    causes,
    columns,
    data,
    fleet,
    outlook,
    plan,
    progress,
    records,
    reports,
    setup,
    station,
    units,
    what_if,
)
from plantrel.dashboard.rendering import page, see
from plantrel.dashboard.workspace import NothingLoaded, Workspace
from plantrel.reports.document import Text
from plantrel.reports.html import asset

_STATIC = {
    "report.css": "text/css",
    "report.js": "text/javascript",
    "dashboard.css": "text/css",
    "dashboard.js": "text/javascript",
    "icon.svg": "image/svg+xml",
}
_STATUSES = {"station": 404, "unit": 404, "not-found": 404, "store": 409, "changed": 409, "busy": 409}
_WAYS_ON = {
    "capacity": Text("Give the units their capacities", href="/setup/units"),
    "window": Text("Change the window", href="/setup"),
    "file-name": Text("To the Data page", href="/data"),
}
_PAGES = (fleet, station, outlook, plan, what_if, causes, reports, data, columns, records, units, setup, progress)
_entrance = APIRouter()


def create_app(workspace: Workspace, access: Access) -> FastAPI:
    app = FastAPI(title="plantrel", version=version("plantrel"), docs_url=None, redoc_url=None)
    app.state.workspace, app.state.access = workspace, access
    app.include_router(api.router, prefix="/api")
    for router in (_entrance, *(module.router for module in _PAGES)):
        app.include_router(router, include_in_schema=False)
    for kind in (PlantrelError, HTTPException, RequestValidationError, OSError):
        app.add_exception_handler(kind, _error_response)
    app.add_middleware(Guard, access=access)
    return app


def _error_response(request: Request, error: Exception) -> Response:
    if isinstance(error, PlantrelError):
        status, message = _STATUSES.get(error.rule, 422), str(error)
    elif isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        status, message = 422, " ".join(f"`{each['loc'][-1]}`: {each['msg']}." for each in error.errors()[:5])
    else:
        status, message = 500, f"{error}. Check the workspace's files, their permissions and the free space."
    if request.url.path.startswith("/api"):
        return JSONResponse({"detail": message}, status)
    if isinstance(error, NothingLoaded):
        return data.welcome_page(request.app.state.workspace)
    title = "Not found" if status == 404 else "That could not be done"
    way_on = _WAYS_ON.get(getattr(error, "rule", ""), Text("To the fleet", href="/"))
    return page("layout", title, status=status, blocks=[Text(message, tone="error"), way_on])


@_entrance.get("/static/{name}")
def static(name: str) -> Response:
    if name not in _STATIC:
        raise HTTPException(404)
    own = files("plantrel.dashboard").joinpath("static", name)
    return Response(own.read_bytes() if own.is_file() else asset(name), media_type=_STATIC[name])


@_entrance.get(SIGN_IN)
def sign_in_page(request: Request) -> Response:
    return see("/") if request.app.state.access.admits(request) else page("sign_in", "Sign in", wrong=False)


@_entrance.post(SIGN_IN)
def sign_in(request: Request, token: Annotated[str, Form()] = "") -> Response:
    access: Access = request.app.state.access
    if not access.is_token(token):
        return page("sign_in", "Sign in", status=401, wrong=True)
    response = see("/")
    response.set_cookie(COOKIE, access.session, httponly=True, samesite="lax", secure=request.url.scheme == "https")
    return response
