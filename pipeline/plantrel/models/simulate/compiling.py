"""How the simulator's loops become machine code: on first use, once for each kind of model, and kept on disk.

Compiling takes longer than most simulations, so code that a model cannot reach is left out. Such code stands under
`if FEATURE:`, where the feature is a global that is true. A model names those that it does without, and gets copies of
the routines in which they are false. numba drops those branches unread. The result is the same to the last digit, so a
kernel with every feature serves all models of its kind, once it is on disk.
"""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Records = NDArray[Any]
"""A structured array. Compiled code reads and writes its fields as attributes."""
Place = np.uint32
"""For places in arrays. numba tests a signed one for being negative at every use."""
Function = TypeVar("Function", bound=Callable[..., Any])

# Routines allocate nothing, so they can do without reference counts, which would cost more than the events do.
_ROUTINE = {
    "_nrt": False,
    "forceinline": True,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_ONE_AT_A_TIME = threading.Lock()
_DECORATORS: dict[Any, Callable[[Any], Any]] = {}
_IMPLEMENTATIONS: dict[tuple[Any, type], Any] = {}
_Globals = tuple[tuple[str, Any], ...]


def record_type(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def records(kind: np.dtype[Any], rows: list[dict[str, Any]]) -> Records:
    """An array of these rows; a field that a row leaves out is 0."""
    return np.array([tuple(row.get(name, 0) for name in kind.names or ()) for row in rows], kind)


def routine(function: Function) -> Function:
    """Let kernels call this function."""
    _DECORATORS[function] = register_jitable(**_ROUTINE)
    return function


def inlined(function: Function) -> Function:
    """A routine that is copied into its caller before anything is compiled.

    numba optimises a routine with all that it calls, and then does so again for its caller. A thin layer above large
    routines therefore costs as much time to compile as they do, unless it is inlined.
    """
    _DECORATORS[function] = numba.njit(inline="always")
    return function


def implements(hook: Callable[..., Any], parts_type: type) -> Callable[[Function], Function]:
    """Make this function what kernels get from `hook` when its first argument is a `parts_type`."""

    def register(function: Function) -> Function:
        _IMPLEMENTATIONS[hook, parts_type] = function
        return routine(function)

    return register


def kernel(loop: Function, parts_type: type, unused: frozenset[str]) -> Function:
    """`loop` compiled for this kind of model. It runs without the interpreter's lock, so threads share the work."""
    with _ONE_AT_A_TIME:
        return cast(Function, _soonest_ready(loop, parts_type, unused))


@cache
def _soonest_ready(loop: FunctionType, parts_type: type, unused: frozenset[str]) -> Any:
    whole = _compiled(loop, parts_type, frozenset())
    folder = whole.stats.cache_path
    is_on_disk = folder and any(Path(folder).glob(f"*{whole.__qualname__}*"))
    return whole if whole.signatures or is_on_disk else _compiled(loop, parts_type, unused)


@cache
def _compiled(loop: FunctionType, parts_type: type, unused: frozenset[str]) -> Any:
    """numba compiles or loads it at its first call."""
    named = _copy(loop, _own_globals(loop, parts_type, unused))
    # numba names its cache after the function, and watches only that function's file. A name for each kind keeps two
    # processes from writing over each other's code, and the digest renews the code when any routine changes.
    named.__qualname__ = "_".join([loop.__name__, parts_type.__name__, *sorted(unused), _source_digest()])
    # A kernel keeps its reference counts: without them, each call would leak its random generator.
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(named)
    except RuntimeError:
        # Neither the installation nor the user's cache folder can be written to.
        return numba.njit(**options)(named)


def _own_globals(function: FunctionType, parts_type: type, unused: frozenset[str]) -> _Globals:
    """The globals that differ in this kind's copy of a function: the features, and the routines that it calls."""
    own: list[tuple[str, Any]] = []
    for name in function.__code__.co_names:
        if name in unused:
            own.append((name, False))
        elif isinstance(called := function.__globals__.get(name), FunctionType):
            called = _IMPLEMENTATIONS.get((called, parts_type), called)
            own.append((name, _routine(called, _own_globals(called, parts_type, unused))))
    return tuple(own)


@cache
def _routine(function: FunctionType, own: _Globals) -> Any:
    """Kinds share a routine, and its compiling, unless something that it reaches differs between them."""
    return _DECORATORS[function](_copy(function, own))


def _copy(function: FunctionType, own: _Globals) -> FunctionType:
    return FunctionType(function.__code__, function.__globals__ | dict(own))


@cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
