"""The command line. Each command imports its heavy libraries when it runs, so that `--help` stays quick."""

from __future__ import annotations

import gc
import io
import os
import sys

from plantrel.common.errors import PlantrelError
from plantrel.common.redaction import redact


def main() -> None:
    """Exit 0 when done, 1 when refused, 2 on wrong usage and 130 on Ctrl-C."""
    # Dense matrices here are small, so BLAS threads only spin and take the cores from polars, DuckDB and numba.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most objects that a command makes are its libraries, which are never garbage; looking for some takes a fifth of
    # a small job.
    gc.set_threshold(200_000)
    # Redirected output on Windows has a code page that lacks most of the world's letters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    from plantrel.cli.app import app

    try:
        app(prog_name="plantrel")
    except BrokenPipeError:
        # Python flushes stdout once more as it exits, which would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except PlantrelError as error:
        sys.exit(f"plantrel: {error}")
    except OSError as error:
        sys.exit(f"plantrel: {redact(str(error))}. Check the path, its permissions and the free space.")
    finally:
        # That goes for the last collection too, which Python makes as it exits.
        gc.freeze()
