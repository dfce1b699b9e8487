"""contigs.fa: the sequences that the VCF's CHROM column names."""

from collections.abc import Iterator

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, Array
from bubblecall.engine.model.placement import Placement
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.outputs.mapped import TextReader, gather
from bubblecall.engine.outputs.sites import WHOLE, Share, batches, chunked, selected

# samtools and bcftools cannot index a FASTA without a sequence.
_PLACEHOLDER = b">no_variants\nN\n"


def sequences_under(table: VariantTable, rows: I64, share: Share = WHOLE) -> Iterator[tuple[bytes, int, int]]:
    """The name, start and stop in `sequence_text` of each sequence that one of the rows stands on."""
    used = np.zeros(len(table.sequence_starts), bool)
    for batch in batches(table, rows):
        used[gather(table.sequence, batch)] = True
    prefix = table.header.sequence_prefix.encode()
    for batch in batches(table, share.of(np.flatnonzero(used))):
        starts, stops = gather(table.sequence_starts, batch), gather(table.sequence_starts, batch + 1)
        names = [b"%s%d" % (prefix, sequence + 1) for sequence in batch.tolist()]
        yield from zip(names, starts.tolist(), stops.tolist(), strict=True)


def contig_chunks(
    table: VariantTable, rows: Array | None = None, placement: Placement | None = None, share: Share = WHOLE
) -> Iterator[bytes]:
    def pieces(rows: I64) -> Iterator[bytes]:
        text = TextReader(table.sequence_text)
        for name, start, stop in sequences_under(placement.renamed(table) if placement else table, rows, share):
            yield b">%s\n" % name
            yield from text.pieces(start, stop)
            yield b"\n"
        if not (len(rows) or share.number):
            yield _PLACEHOLDER

    return chunked(pieces(selected(table, rows)))
