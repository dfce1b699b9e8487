"""`--method haplotypes` for a RAD library, from the stored reads to the variant table."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bubblecall.engine.lowlevel.bases import READ_END
from bubblecall.engine.methods.caller import Genotyped
from bubblecall.engine.methods.haplotypes.backbone_caller import BackboneCaller
from bubblecall.engine.methods.haplotypes.calling.stage import call_backbone
from bubblecall.engine.methods.haplotypes.genomes import describe_genomes
from bubblecall.engine.methods.haplotypes.loci.build import build_loci
from bubblecall.engine.methods.haplotypes.loci.layout import Loci
from bubblecall.engine.methods.haplotypes.locus_judging import judge_loci, locus_depths
from bubblecall.engine.methods.haplotypes.mapping.stage import insertions_checkpoint, map_insertions
from bubblecall.engine.model.table import PARALOGOUS_LOCUS
from bubblecall.engine.reads.kinds.protocol import longest_read
from bubblecall.engine.runtime.stored_reads import SPARE_CODES

_MOST_DEPTH = 2**16 - 1
_MOST_GAPPED = 0.1  # of the loci; with more, the inserts' sizes are not known


class LocusCaller(BackboneCaller):
    def find_variants(self) -> None:
        run = self._run
        with run.monitor.stage("variants", (0.45, 0.6)) as stage:
            stage.resumed = self._stored.exists() and insertions_checkpoint(run).exists()
            if not stage.resumed:
                backbone, loci = build_loci(run, self._protocol, stage.advance)
                map_insertions(run, backbone, self._indexed, np.full(SPARE_CODES, READ_END, np.uint8))
                self._stored.save(**backbone._asdict(), **loci._asdict())

    def genotype(self, min_counts: list[int], folder: Path, advance: Callable[[float], None]) -> Genotyped:
        run, backbone, loci = self._run, self._backbone(), Loci(*map(self._stored.array, Loci._fields))
        called = call_backbone(run, self._protocol, backbone, loci, advance)
        judged, bounds = judge_loci(called, backbone, loci), np.column_stack([loci.locus_starts, loci.locus_stops])
        table = self._tabulate(backbone, called.calls, (judged.qual, judged.filters), folder, bounds)
        longest = longest_read(run)
        positions, site_lengths = (
            loci.locus_starts[table.sequence] + table.position,
            list(map(len, self._protocol.sites)),
        )
        table = replace(
            table,
            locus_depth=np.minimum(locus_depths(called, loci), _MOST_DEPTH).astype(np.uint16),
            locus_paralogy=judged.paralogy,
            read_position=loci.read_positions(positions, longest, site_lengths),
        )
        single = judged.paralogy < PARALOGOUS_LOCUS
        genomes = describe_genomes(called, lambda at: single[loci.at(at)], table.header.ploidies, None)
        notices, figures = self._findings(backbone, called, judged.filters, genomes)
        if len(backbone.starts) > (1 + _MOST_GAPPED) * len(single):
            figures = [each.model_copy(update={"insert_size": None}) for each in figures]
        counts = {"contigs": len(single), "backbone_bases": backbone.own_length}
        counts |= {"loci": len(single), "paralogous_loci": int(np.count_nonzero(~single))}
        return Genotyped(table, counts, notices, figures=figures)
