"""loci.fa: the consensus of every locus of a RAD library, named as in the VCF's CHROM column."""

from collections.abc import Iterator

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, Array, Bools
from bubblecall.engine.model.table import PARALOGOUS_LOCUS, VariantTable
from bubblecall.engine.outputs.mapped import TextReader, gather
from bubblecall.engine.outputs.sites import WHOLE, Share, batches, chunked


def all_loci(table: VariantTable) -> I64:
    return np.arange(len(table.locus_depth))


def paralogous(table: VariantTable) -> Bools:
    """Per locus."""
    return np.asarray(table.locus_paralogy >= PARALOGOUS_LOCUS)


def coverage(depth: Array) -> tuple[Array, Array]:
    """Per row of `locus_depth`: the samples that have reads, and their mean depth."""
    samples = np.count_nonzero(depth, axis=1)
    return samples, depth.sum(axis=1) / np.maximum(samples, 1)


def locus_chunks(table: VariantTable, loci: I64 | None = None, share: Share = WHOLE) -> Iterator[bytes]:
    """The chosen loci, or all."""
    text, prefix, doubted = TextReader(table.sequence_text), table.header.sequence_prefix.encode(), paralogous(table)
    for batch in batches(table, share.of(all_loci(table) if loci is None else loci)):
        samples, depths = coverage(gather(table.locus_depth, batch))
        starts, stops = gather(table.sequence_starts, batch), gather(table.sequence_starts, batch + 1)
        columns = (batch + 1, samples, depths, np.where(doubted[batch], b"yes", b"no"), starts, stops)
        yield from chunked(
            b">%s%d samples=%d mean_depth=%.1f paralog=%s\n%s\n" % (prefix, number, count, depth, mark, text.read(a, b))
            for number, count, depth, mark, a, b in zip(*(column.tolist() for column in columns), strict=True)
        )
