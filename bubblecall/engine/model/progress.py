"""How a run tells its caller where it is."""

from collections.abc import Callable
from dataclasses import dataclass

# The keys are part of the API and the report.
STAGE_TITLES = {
    "compile": "Compiling kernels (once per installation)",
    "reads": "Reading the files",
    "kmers": "Counting k-mers",
    "graph": "Building the graph",
    "variants": "Finding variants",
    "evidence": "Mapping reads to variants",
    "genotypes": "Calling genotypes",
    "outputs": "Writing the results",
    "placement": "Placing variants on the reference",
}


@dataclass(frozen=True)
class Progress:
    """A listener may get these from any thread, but never two at once."""

    stage: str  # a key of STAGE_TITLES
    fraction: float  # of the whole run, from 0 to 1


ProgressListener = Callable[[Progress], None]
