"""Finding each site on the reference.

Every allele's path is mapped, so that the reference's own allele has no advantage, and a "variant" between
two copies of a repeat is seen to fit both.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pybwa
import pysam

from bubblecall.engine.lowlevel.arrays import I64, Array, starts_of
from bubblecall.engine.model.placement import MULTIPLE, UNIQUE, UNPLACED, Placement, PlacementHeader
from bubblecall.engine.model.table import MISSING, VariantTable
from bubblecall.engine.outputs.mapped import TextReader, gather
from bubblecall.engine.outputs.sites import alike
from bubblecall.engine.placement.projection import Paths, project
from bubblecall.engine.placement.reference import Reference

LEAST_CONTEXT = 30  # bases on each side, even with a small k
MOST_CONTEXT = 500  # with flanks; more takes longer, and reaches across rearrangements
MOST_OTHERS = 20

_BATCH_SITES = 500  # a path in a repeat has hundreds of alignments


@dataclass(frozen=True, order=True)
class _Locus:
    contig: int
    position: int
    reverse: bool
    alleles: list[bytes]  # the genome's, then the site's; empty if unplaced

    def reference_allele(self) -> int:
        genome, *own = self.alleles
        return own.index(genome) if genome and genome in own else MISSING


def locate(
    table: VariantTable, reference: Reference, *, with_flanks: bool, threads: int, on_progress: Callable[[float], None]
) -> Placement:
    batches = [_columns([], [])]
    if len(table):
        # Short seeds find related species. A high clipping penalty keeps a cluster of differences aligned.
        options = pybwa.BwaMemOptions(
            min_seed_len=15, clipping_penalty=20, output_all_for_fragments=True, threads=threads
        )
        with pybwa.BwaMem(index=reference.index()) as aligner:

            def loci_of(sites: list[Paths]) -> list[list[_Locus]]:
                queries = [site.path(allele).decode() for site in sites for allele in range(len(site.middles))]
                hits = iter(aligner.align(queries, options))
                return [_best_loci(site, [next(hits) for _ in site.middles], reference) for site in sites]

            for start in range(0, len(table), _BATCH_SITES):
                rows = np.arange(start, min(start + _BATCH_SITES, len(table)))
                found = loci_of(sites := _paths(table, rows, with_flanks))
                # Among other differences a bubble alone may hold no seed, though its flanks do.
                if not with_flanks and (lost := [i for i, loci in enumerate(found) if not loci]):
                    for i, loci in zip(lost, loci_of(_paths(table, rows[lost], with_flanks=True)), strict=True):
                        found[i] = loci
                batches.append(_columns(sites, found))
                on_progress((start + len(rows)) / len(table))
    columns = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    columns |= {name: starts_of(columns[name]) for name in ("allele_starts", "first_other")}
    prefix = table.header.sequence_prefix
    while any(name.startswith(prefix) for name in reference.names):
        prefix = f"unplaced_{prefix}"
    return Placement(PlacementHeader(reference.names, reference.lengths, prefix), **columns)


def _paths(table: VariantTable, rows: I64, with_flanks: bool) -> list[Paths]:
    text, found = TextReader(table.sequence_text), {}
    for members, sites in alike(table, rows):
        sequence = sites.column("sequence")
        begin, end = gather(table.sequence_starts, sequence), gather(table.sequence_starts, sequence + 1)
        at, core = begin + sites.column("position"), begin[:, None] + sites.column("core")
        after = at + np.strings.str_len(sites.alleles[:, 0])
        context = MOST_CONTEXT if with_flanks else LEAST_CONTEXT
        start = np.maximum(begin, np.minimum(core[:, 0], at - context))
        stop = np.minimum(end, np.maximum(core[:, 1], after + context))
        places: list[list[int]] = np.column_stack([members, start, at, after, stop]).tolist()
        for (member, *edges), alleles in zip(places, sites.alleles.tolist(), strict=True):
            anchor = len({allele[0] for allele in alleles}) == 1  # the base before an indel is not part of it
            left, right = text.read(edges[0], edges[1] + anchor), text.read(edges[2], edges[3])
            found[member] = Paths(left, [allele[anchor:] for allele in alleles], right)
    return [found[member] for member in range(len(rows))]


def _best_loci(site: Paths, hits: list[list[pysam.AlignedSegment]], reference: Reference) -> list[_Locus]:
    """The best locus, and then those that fit as well. The worse the best one fits, the more it must lead by."""
    found: dict[tuple[int, int], tuple[int, _Locus]] = {}
    cutoff = float("inf")
    for cost, unexcused, allele, hit in sorted(_costs(site, hits, reference), key=lambda item: item[:3]):
        if cost > cutoff:
            break
        contig = hit.reference_id
        if projected := project(site, allele, hit, partial(reference.bases, contig), reference.lengths[contig]):
            cutoff = min(cutoff, cost * 1.25)
            locus = _Locus(contig, projected[0], hit.is_reverse, projected[1])
            found.setdefault((contig, locus.position), (unexcused, locus))
    return [locus for _, locus in sorted(found.values())]


def _costs(
    site: Paths, hits: list[list[pysam.AlignedSegment]], reference: Reference
) -> Iterator[tuple[int, int, int, pysam.AlignedSegment]]:
    """How far each alignment's score is from perfect: first without the bases that hang off the contig, then with."""
    for allele, alignments in enumerate(hits):
        perfect = len(site.left) + len(site.middles[allele]) + len(site.right)
        for hit in alignments:
            if cigar := hit.cigartuples:
                cost = perfect - int(hit.get_tag("AS"))
                ends = [
                    (cigar[0], hit.reference_start == 0),
                    (cigar[-1], hit.reference_end == reference.lengths[hit.reference_id]),
                ]
                overhang = sum(size for (operation, size), at_end in ends if at_end and operation != pysam.CMATCH)
                yield cost - overhang, cost, allele, hit


def _columns(sites: list[Paths], found: list[list[_Locus]]) -> dict[str, Array]:
    """Those of `Placement`, with lengths in place of starts."""
    best = [
        loci[0] if loci else _Locus(MISSING, MISSING, False, [b""] * (len(site.middles) + 1))
        for site, loci in zip(sites, found, strict=True)
    ]
    others = [loci[1 : 1 + MOST_OTHERS] for loci in found]
    alleles = [allele for locus in best for allele in locus.alleles]
    return {
        "status": np.array([(UNPLACED, UNIQUE, MULTIPLE)[min(len(loci), 2)] for loci in found], np.int8),
        "contig": np.array([locus.contig for locus in best], np.int32),
        "position": np.array([locus.position for locus in best], np.int32),
        "reverse": np.array([locus.reverse for locus in best], bool),
        "reference_allele": np.array([locus.reference_allele() for locus in best], np.int8),
        "first_other": np.array([len(loci) for loci in others], np.int64),
        "allele_text": np.frombuffer(b"".join(alleles), np.uint8),
        "allele_starts": np.array([len(allele) for allele in alleles], np.int64),
        "others": np.array([(o.contig, o.position, o.reverse) for loci in others for o in loci], np.int32).reshape(
            -1, 3
        ),
    }
