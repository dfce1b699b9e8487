"""Calling the whole backbone: a survey of the libraries, and then every region."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, F64, I32, I64
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling import duplicates
from bubblecall.engine.methods.haplotypes.calling.alignments import SampleAlignments
from bubblecall.engine.methods.haplotypes.calling.allele_counter import AlleleCounter
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.methods.haplotypes.calling.region import RegionCaller
from bubblecall.engine.methods.haplotypes.calling.second_alleles import second_alleles
from bubblecall.engine.methods.haplotypes.calling.slippage import learn_slippage
from bubblecall.engine.methods.haplotypes.calling.survey import survey_region, surveyed_regions
from bubblecall.engine.methods.haplotypes.loci.layout import Loci
from bubblecall.engine.methods.haplotypes.mapping.stage import alignments_checkpoint, insertions_checkpoint
from bubblecall.engine.methods.haplotypes.regions import region_count
from bubblecall.engine.model.parameters import MAX_PLOIDY
from bubblecall.engine.reads.kinds.protocol import Protocol
from bubblecall.engine.runtime.read_ahead import fetching_partitions
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.threads import Team
from bubblecall.engine.statistics.depth import Coverage

_LEAST_SPACING = 128  # between the positions at which depths are noted
_MOST_SAMPLED_DEPTHS = 1 << 21  # of all samples together
_PURPOSE = "calling variants"


@dataclass(frozen=True)
class Called:
    """Samples are those of `run.read_sets`."""

    calls: Calls
    coverage: Coverage
    misfit_shares: F32  # of the reads at its positions
    tandem_repeats: F64  # per base, of each class of length
    second_alleles: I64
    duplicate_shares: list[float | None]  # None where molecules with the same ends need not be copies


@dataclass(frozen=True)
class _Region:
    calls: Calls
    second_alleles: I64
    sampled_depths: I32
    sampled_misfits: F32
    duplicates: I64


def call_backbone(
    run: Run, protocol: Protocol, backbone: Backbone, loci: Loci | None, advance: Callable[[float], None]
) -> Called:
    samples = [
        SampleAlignments.of(alignments_checkpoint(run, number), run.copies(each.sample), assembly=each.sample.assembly)
        for number, each in enumerate(run.read_sets)
    ]
    insertions = SampleAlignments.of(insertions_checkpoint(run), 0, assembly=True)
    assemblies, ploidies = np.array([each.assembly for each in samples]), np.array([each.ploidy for each in samples])
    positions, spacing = _depth_positions(backbone, loci, len(samples))
    with fetching_partitions(run.disk, [sample.reader for sample in samples], run.budget) as fetcher:
        fullest = max(int(sample.reader.sizes().max()) for sample in samples)
        thread_bytes = AlleleCounter.nbytes(len(backbone.bases)) + duplicates.thread_bytes(fullest)
        # Half of what is spare stays for the calls, whose number is not yet known.
        team = Team(run.budget.workers(2 * thread_bytes, _PURPOSE))
        room, held = run.budget.spare() - team.size * thread_bytes, 0

        def counter() -> AlleleCounter:
            return AlleleCounter(backbone.bases, insertions, range(1, MAX_PLOIDY + 1) if loci else range(2, 3))

        surveys = team.map(
            lambda region, own: survey_region(own, region, backbone, samples),
            surveyed_regions(backbone, len(samples)),
            counter,
        )
        likeness = np.sum([each.likeness for each in surveys], axis=0)
        copied = [duplicates.are_copies(protocol, each) for each in likeness]
        samples = [replace(each, has_duplicates=bool(its)) for each, its in zip(samples, copied, strict=True)]
        slippage = learn_slippage([each.probes for each in surveys], assemblies)
        caller = RegionCaller(backbone, samples, slippage, run.parameters.max_indel, loci)
        regions = range(region_count(len(backbone.bases)))
        readers_for = fetcher.for_tasks([range(region, region + 1) for region in regions])

        def call(region: int, own: AlleleCounter) -> _Region:
            nonlocal held
            near = [replace(each, reader=reader) for each, reader in zip(samples, readers_for(region), strict=True)]
            sampled = positions[slice(*np.searchsorted(positions, [region * own.size, (region + 1) * own.size]))]
            counted = own.count(region, near, sampled)
            # A region's counts grow with samples times sites, and calling them takes a copy.
            run.budget.require(held + 2 * counted.counts.nbytes, _PURPOSE, room)
            inside = backbone.owns(counted.sites.position) & (counted.sites.position // own.size == region)
            calls, mixed = caller.call(counted, inside), second_alleles(counted, inside, ploidies)
            held += 3 * (calls.nbytes + mixed.nbytes + counted.sampled_depths.nbytes)  # joined, and then worked on
            run.budget.require(held, _PURPOSE, room)
            advance(1 / len(regions))
            return _Region(calls, mixed, counted.sampled_depths, counted.sampled_misfits, counted.duplicates)

        found = team.map(call, regions, counter)
    depths = np.concatenate([each.sampled_depths for each in found]) * ~assemblies
    return Called(
        Calls.joined([each.calls for each in found]),
        Coverage(depths, positions, loci.at(positions) if loci else backbone.contigs_at(positions), spacing),
        np.concatenate([each.sampled_misfits for each in found]),
        (np.sum([each.tandem_repeats for each in surveys], axis=0) + 1) / (sum(each.bases for each in surveys) + 1),
        np.concatenate([each.second_alleles for each in found]),
        _duplicate_shares(np.sum([each.duplicates for each in found], axis=0), copied),
    )


def _depth_positions(backbone: Backbone, loci: Loci | None, samples: int) -> tuple[I64, int]:
    """Where each sample's depth is noted, and how many bases each such position stands for."""
    if loci:
        positions = loci.first_read_positions()
        return positions, backbone.own_length // max(len(positions), 1)
    spacing = max(_LEAST_SPACING, 1 << (backbone.own_length * samples // _MOST_SAMPLED_DEPTHS).bit_length())
    positions = np.arange(0, len(backbone.bases), spacing)
    return positions[backbone.owns(positions)], spacing


def _duplicate_shares(counts: I64, copied: list[bool | None]) -> list[float | None]:
    return [
        None if known is None else copies / max(molecules, 1)
        for (copies, molecules), known in zip(counts.tolist(), copied, strict=True)
    ]
