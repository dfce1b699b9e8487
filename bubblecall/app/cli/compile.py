"""`bubblecall compile`."""

from bubblecall import engine
from bubblecall.app.cli.terminal import clean_failures, say, showing_progress


def compile_kernels() -> None:
    """Compile the engine's kernels now, so that the first run need not."""
    with clean_failures(), showing_progress() as on_progress:
        engine.compile_kernels(on_progress)
    say("The kernels are ready.")
