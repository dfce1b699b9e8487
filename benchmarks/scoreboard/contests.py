"""A set's reads, how Bubblecall is given them, and how each caller's results are scored against its truth."""

import csv
from pathlib import Path

from benchmarks.datasets import read_files
from benchmarks.datasets.layout import read_barcodes
from benchmarks.datasets.supplied import SuppliedSet
from benchmarks.rivals import CALLS, SEQUENCES, Rival
from benchmarks.scoring.bubbles import Bubble, read_bubbles, site_bubble
from benchmarks.scoring.comparison import compare
from benchmarks.scoring.lifting import lift
from benchmarks.scoring.score import tally
from benchmarks.scoring.sites import Site, passing_sites, read_sequences
from benchmarks.scoring.tally import Tally


class BuiltContest:
    """Calls are scored as pairs of paths, so no caller needs to place them."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.samples, self.reference = folder, read_files(folder), folder / "reference.fa"
        self.barcodes = read_barcodes(folder)

    def inputs(self, _run: Path) -> list[str | Path]:
        return ["--fof", self.folder / "fof.txt"]

    def score_ours(self, run: Path) -> Tally:
        return self._score(read_bubbles(run / "variants.fa"), run)

    def score_rival(self, _rival: Rival, run: Path) -> Tally:
        contigs = read_sequences(run / SEQUENCES)
        bubbles = [
            site_bubble(f"{site.sequence}:{site.start + 1}", contigs[site.sequence], site.start, site.ref, alleles)
            for site in passing_sites(run / CALLS)
            for alleles in ((site.carried[0], other) for other in site.carried[1:])
        ]
        return self._score(bubbles, run)

    def _score(self, bubbles: list[Bubble], run: Path) -> Tally:
        return tally(self.folder, bubbles, run / "errors.tsv")


class SuppliedContest:
    """Calls are made without the reference, and then placed on it."""

    def __init__(self, supplied: SuppliedSet) -> None:
        self._set, self.samples, self.reference = supplied, supplied.samples, supplied.reference
        self._genome = read_sequences(supplied.reference)
        self.barcodes: dict[str, str] = {}

    def inputs(self, run: Path) -> list[str | Path]:
        with (run / "samples.csv").open("w", newline="") as sheet:
            rows = [(name, file) for name, files in self.samples.items() for file in files]
            csv.writer(sheet).writerows([("sample", "files"), *rows])
        return ["--samples", run / "samples.csv", "--reference", self.reference]

    def score_ours(self, run: Path) -> Tally:
        return self._score(list(passing_sites(run / "variants.vcf")), run)

    def score_rival(self, rival: Rival, run: Path) -> Tally:
        sites = list(passing_sites(run / CALLS))
        if rival != "mapping":
            sites = lift(sites, read_sequences(run / SEQUENCES), self._genome)
        return self._score(sites, run)

    def _score(self, sites: list[Site], run: Path) -> Tally:
        return compare(sites, self._genome, self._set.truth, self._set.confident, run / "errors.tsv")


Contest = BuiltContest | SuppliedContest
