"""The science, as a plain library. What this module exports is public and stays compatible.

Importing it does not import numba, so the web process can use the models.
"""

from bubblecall.engine.model.errors import EngineError, InputError, ResourceError
from bubblecall.engine.model.parameters import Parameters
from bubblecall.engine.model.progress import Progress, ProgressListener
from bubblecall.engine.model.report import Report
from bubblecall.engine.model.request import CallRequest, PlaceRequest, ReadFile, Sample
from bubblecall.engine.pipeline.parts import Part, plan

__all__ = [
    "CallRequest",
    "EngineError",
    "InputError",
    "Parameters",
    "Part",
    "PlaceRequest",
    "Progress",
    "ProgressListener",
    "ReadFile",
    "Report",
    "ResourceError",
    "Sample",
    "call",
    "compile_kernels",
    "place",
    "plan",
    "run_part",
]


def call(request: CallRequest, on_progress: ProgressListener | None = None) -> Report:
    """Call variants and write the results to `request.out_dir`."""
    from bubblecall.engine.pipeline.stages import run_whole

    if request.reference:
        _require_aligner()
        from bubblecall.engine.placement.stage import call_and_place

        return call_and_place(request, request.reference, run_whole, on_progress)
    return run_whole(request, on_progress)


def run_part(request: CallRequest, part: Part, on_progress: ProgressListener | None = None) -> None:
    """Do one part of `plan(request)`, leaving a checkpoint that a final `call` picks up. Safe to run twice at once."""
    from bubblecall.engine.pipeline import stages

    stages.run_part(request, part, on_progress)


def place(request: PlaceRequest, on_progress: ProgressListener | None = None) -> Report:
    """Place the results of a finished run on a reference genome, without calling again."""
    _require_aligner()
    from bubblecall.engine.placement import stage

    return stage.place(request, on_progress)


def compile_kernels(on_progress: ProgressListener | None = None) -> None:
    """Compile the kernels unless they are cached. Safe to call from several processes at once."""
    from bubblecall.engine.pipeline.compiling import ensure_compiled

    ensure_compiled(on_progress)


def _require_aligner() -> None:
    try:
        import pybwa  # noqa: F401
    except ImportError as error:
        raise InputError(
            f"placing on a reference needs the packages pybwa and pysam, which cannot be loaded here ({error}). "
            "Install them, or call without a reference"
        ) from error
