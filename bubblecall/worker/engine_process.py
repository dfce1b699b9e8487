"""The process in which the engine runs, apart from the worker that supervises it.

It reads one order as JSON from standard input. It answers with one JSON object a line: any number with
`progress`, then one with `result` or `failure`. Each job pays for this module's imports, so they are few.
"""

import errno
import json
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from bubblecall import engine
from bubblecall.analysis.results.index import write_index
from bubblecall.engine.lowlevel.locks import LocksUnsupported
from bubblecall.startup import start_lightly

_NICENESS = 10  # a job takes every core, but requests and heartbeats must not wait for it


def _carry_out(order: dict[str, Any], on_progress: engine.ProgressListener) -> Any:
    match order:
        case {"action": "compile"}:
            return engine.compile_kernels(on_progress)
        case {"action": "part", "request": request, "part": part}:
            return engine.run_part(engine.CallRequest(**request), engine.Part(**part), on_progress)
        case {"action": "place", "request": request}:
            report = engine.place(engine.PlaceRequest(**request), on_progress)
        case {"action": "call", "request": request}:
            report = engine.call(engine.CallRequest(**request), on_progress)
    write_index(Path(request["out_dir"]))
    return report.model_dump(include={"counts", "warnings", "files"})


def explain(error: Exception) -> dict[str, Any]:
    """The fields of a lifecycle.Failure, and whether another attempt could fare better."""
    if isinstance(error, engine.InputError):
        where = {"file": error.file, "record": error.record, "damaged": error.damaged}
        return {"kind": "input", "message": str(error), **where, "retry": False}
    if isinstance(error, engine.ResourceError):
        # Other jobs may free the disk, but a job that exceeds the memory bound always will.
        return {"kind": error.resource, "message": str(error), "retry": error.resource == "disk"}
    if isinstance(error, MemoryError):
        return {"kind": "memory", "message": "The worker ran out of memory.", "retry": True}
    if isinstance(error, LocksUnsupported):
        return {"kind": "disk", "message": str(error), "retry": False}
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return {"kind": "disk", "message": "The server's disk is full.", "retry": True}
    message = f"Bubblecall met an unexpected {type(error).__name__}. The worker's log has the details."
    return {"kind": "internal", "message": message, "retry": True}


def _reply_channel() -> Callable[..., None]:
    """Take standard output for replies, and send what libraries print to standard error."""
    channel = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)
    return lambda **reply: print(json.dumps(reply), file=channel, flush=True)


def main() -> None:
    start_lightly()
    reply = _reply_channel()
    os.nice(_NICENESS)
    with suppress(OSError):  # if memory runs out, Linux should kill this process rather than the service
        Path("/proc/self/oom_score_adj").write_text("1000", encoding="utf-8")
    try:
        reply(result=_carry_out(json.load(sys.stdin), lambda at: reply(progress=[at.stage, at.fraction])))
    except Exception as error:
        reply(failure=explain(error), traceback=traceback.format_exc())


if __name__ == "__main__":
    main()
