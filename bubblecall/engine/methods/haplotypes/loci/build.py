"""From the stored reads to loci."""

from collections.abc import Callable

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.loci.clustering import cluster_tags
from bubblecall.engine.methods.haplotypes.loci.consensus import Piece, spell_pieces
from bubblecall.engine.methods.haplotypes.loci.gathering import Gathered, gather_molecules
from bubblecall.engine.methods.haplotypes.loci.joining import join_loci
from bubblecall.engine.methods.haplotypes.loci.layout import Loci, lay_out
from bubblecall.engine.methods.haplotypes.loci.neighbours import find_neighbours
from bubblecall.engine.methods.haplotypes.loci.passes import PURPOSE
from bubblecall.engine.methods.haplotypes.loci.tags import Tags, count_tags
from bubblecall.engine.reads.kinds.protocol import Protocol
from bubblecall.engine.runtime.checkpoints import temporary_folder
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.threads import Team

_LEAST_MOLECULES = 3  # of a locus, in all samples; two may be copies of one stray
_LEAST_EVEN_DISTANCE = 2
# Every read of a locus has its differences at the same distance from its ends, where a dear mismatch would be clipped.
_LEAST_DIVERGENCE = 0.02
_PARTITION_COPIES = 8  # while its clusters are spelled, with the room for their pieces
_BYTES_PER_BASE = 12  # while pieces are joined


def build_loci(run: Run, protocol: Protocol, advance: Callable[[float], None]) -> tuple[Backbone, Loci]:
    with temporary_folder(run.scratch.folder) as folder:
        tags = count_tags(run, protocol, folder, lambda share: advance(share / 2))
    ploidies = np.array([run.copies(each.sample) for each in run.read_sets])
    neighbours = find_neighbours(tags, protocol.tag_length, Team(run.budget.threads))
    roots, divergence = cluster_tags(tags, neighbours, ploidies, protocol.tag_length)
    clusters = _spell_clusters(run, protocol, tags, _numbered(roots, tags.totals), lambda share: advance(share / 2))
    del tags, neighbours
    run.budget.require(_BYTES_PER_BASE * sum(len(piece.bases) for each in clusters for piece in each), PURPOSE)
    loci = join_loci(clusters, max(divergence.even_distance, _LEAST_EVEN_DISTANCE) / protocol.tag_length)
    site_lengths = list(map(len, protocol.sites))
    return lay_out(_shuffled(loci), site_lengths, max(divergence.mean / protocol.tag_length, _LEAST_DIVERGENCE))


def _numbered(roots: I32, totals: I64) -> I32:
    """Each tag's cluster, the deepest first; -1 if that has too few molecules."""
    depths = np.bincount(roots, totals, len(roots))
    order = np.argsort(-depths, kind="stable")[: np.count_nonzero(depths >= _LEAST_MOLECULES)]
    numbers = np.full(len(roots), -1, np.int32)
    numbers[order] = np.arange(len(order))
    return numbers[roots]


def _spell_clusters(
    run: Run, protocol: Protocol, tags: Tags, clusters: I32, advance: Callable[[float], None]
) -> list[list[Piece]]:
    if not (clusters >= 0).any():
        return []
    with temporary_folder(run.scratch.folder) as folder:
        reader = gather_molecules(run, protocol, tags, clusters, folder, advance)
        sizes = reader.sizes()
        team = Team(run.budget.workers(_PARTITION_COPIES * int(sizes.max()) * reader.record_bytes + 1, PURPOSE))
        parts = team.map(
            lambda partition, _: spell_pieces(Gathered.of(reader, partition), sheared=protocol.sheared),
            range(len(sizes)),
            lambda: None,
        )
    return [pieces for part in parts for pieces in part]


def _shuffled(loci: list[list[Piece]]) -> list[list[Piece]]:
    """So that regions are about equally deep, and a few of them show what all are like."""
    golden = (np.arange(len(loci)) * 0.6180339887498949) % 1
    return [loci[number] for number in np.argsort(golden, kind="stable")]
