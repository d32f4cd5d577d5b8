"""How the simulator's loops become machine code: on first use, once for each kind of model, and kept on disk."""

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
from numba.extending import overload, register_jitable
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


def record_type(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def records(kind: np.dtype[Any], rows: list[dict[str, Any]]) -> Records:
    """An array of these rows; a field that a row leaves out is 0."""
    return np.array([tuple(row.get(name, 0) for name in kind.names or ()) for row in rows], kind)


def routine(function: Function) -> Function:
    """Let kernels call this function."""
    return cast(Function, register_jitable(**_ROUTINE)(function))


def inlined(function: Function) -> Function:
    """A routine that is copied into its caller before anything is compiled.

    numba optimises a routine with all that it calls, and then does so again for its caller. A thin layer above large
    routines therefore costs as much time to compile as they do, unless it is inlined.
    """
    return cast(Function, numba.njit(inline="always")(function))


def implements(hook: Callable[..., Any], parts_type: type) -> Callable[[Function], Function]:
    """Make this function what kernels get from `hook` when its first argument is a `parts_type`."""

    def register(function: Function) -> Function:
        def choose(*types: Any) -> Function | None:
            return function if types[0].instance_class is parts_type else None

        overload(hook, jit_options=_ROUTINE, strict=False)(choose)
        return function

    return register


def kernel(loop: Function, parts: tuple[Any, ...]) -> Function:
    """`loop` compiled for this kind of model. It runs without the interpreter's lock, so threads share the work."""
    with _ONE_AT_A_TIME:
        return cast(Function, _compiled(loop, type(parts).__name__))


@cache
def _compiled(loop: FunctionType, kind: str) -> Any:
    # numba names its cache after the function, and watches only that function's file. A name for each kind keeps two
    # processes from writing over each other's code, and the digest renews the code when any routine changes.
    named = FunctionType(loop.__code__, loop.__globals__)
    named.__qualname__ = f"{loop.__name__}_{kind}_{_source_digest()}"
    # A kernel keeps its reference counts: without them, each call would leak its random generator.
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(named)
    except RuntimeError:
        # Neither the installation nor the user's cache folder can be written to.
        return numba.njit(**options)(named)


@cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
