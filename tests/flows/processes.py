"""Runs in processes of their own. Each is forked from one that has made the imports, which saves seconds a run."""

import contextlib
import multiprocessing
import os
import signal
import sys
import tempfile
from pathlib import Path


def start_run(workspace, prepare=None):
    """Start `plantrel run --direct`. The function that comes back waits, and gives its exit code and its errors."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["plantrel.cli.app", "plantrel.flows.running", "plantrel.flows.steps"])
    errors = Path(tempfile.mkdtemp(dir=workspace.parent)) / "errors"
    process = context.Process(target=_run, args=[workspace, errors, prepare])
    process.start()

    def wait():
        process.join(300)
        return process.exitcode, errors.read_text()

    return wait


def _run(workspace, errors, prepare):
    from plantrel.cli import main

    sys.argv = ["plantrel", "run", "--direct", str(workspace)]
    # The errors stay open to the end, since the message of a refusal is printed as the process exits.
    sys.stderr = errors.open("w", buffering=1)
    if prepare:
        prepare()
    with Path(os.devnull).open("w") as nowhere, contextlib.redirect_stdout(nowhere):
        main()


def die_at(touches):
    """End without any cleaning up, at the n-th time that the run touches the store or renames a file."""
    from plantrel.store import rows

    def count_down(event, _):
        nonlocal touches
        if event in ("os.rename", "store.query") and (touches := touches - 1) == 0:
            os.kill(os.getpid(), signal.SIGKILL)

    def query(*arguments, query=rows.query, **frames):
        sys.audit("store.query")
        return query(*arguments, **frames)

    rows.query = query
    sys.addaudithook(count_down)
