"""Counting a sample's reads for each allele. A read or a pair counts once, however many calls list it."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U8
from bubblecall.engine.lowlevel.bases import NO_QUALITY, QUALITY_SHIFT, READ_END
from bubblecall.engine.methods.ebwt.text import Blocks
from bubblecall.engine.model.table import MISSING
from bubblecall.engine.runtime.spill import PartitionReader

BYTES_PER_READ = 64  # listed, at the peak of `count_support`
BYTES_PER_ALLELE = 64


def count_support(
    blocks: Blocks, listed: PartitionReader, site_alleles: I64, alleles: int, sample: int, codes: U8
) -> I32:
    """Two rows, with an item per allele: the reads, and their mean quality at the site."""
    rows = np.empty((listed.size_of(sample), 2), np.uint64)
    listed.read(range(sample, sample + 1), rows)
    positions, owners = rows.view(np.int64)[np.argsort(rows[:, 0])].T
    bounds, counted = np.searchsorted(positions, blocks.starts), [np.empty((2, 0), np.int64)]
    for block in np.flatnonzero(np.diff(bounds)).tolist():
        inside = slice(bounds[block], bounds[block + 1])
        at, allele = positions[inside] - blocks.starts[block], site_alleles[owners[inside]]
        molecule_ends = np.flatnonzero(codes[: blocks.read(block, codes)] == READ_END)
        _, once = np.unique(allele * (len(molecule_ends) + 1) + np.searchsorted(molecule_ends, at), return_index=True)
        once = once[allele[once] != MISSING]
        counted.append(np.stack([allele[once], codes[at[once]] >> QUALITY_SHIFT]))
    allele, quality = np.concatenate(counted, axis=1)
    rated = quality != NO_QUALITY
    total, count = (np.bincount(allele[rated], weights, alleles) for weights in (quality[rated], None))
    return np.stack([np.bincount(allele, minlength=alleles), total // np.maximum(count, 1)]).astype(np.int32)
