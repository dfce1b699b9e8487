"""What the libraries are like, from a few evenly spaced regions, before any is called."""

from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.alignments import SampleAlignments
from bubblecall.engine.methods.haplotypes.calling.allele_counter import AlleleCounter
from bubblecall.engine.methods.haplotypes.calling.duplicates import LIKENESS_COLUMNS
from bubblecall.engine.methods.haplotypes.calling.slippage import Probes, probe_sites
from bubblecall.engine.methods.haplotypes.calling.tandem_repeats import length_class, repeats_at
from bubblecall.engine.methods.haplotypes.regions import region_count

_MOST_REGIONS = 32
_LEAST_REGIONS = 8
_SAMPLE_REGIONS = 128  # of all samples together, since they share their repeats


@dataclass(frozen=True)
class RegionSurvey:
    likeness: F64  # a row for each sample, of how alike its molecules' ends are
    probes: Probes
    bases: int
    tandem_repeats: I64  # of each class of length


def surveyed_regions(backbone: Backbone, samples: int) -> range:
    regions = region_count(len(backbone.bases))
    return range(0, regions, -(-regions // min(max(_SAMPLE_REGIONS // samples, _LEAST_REGIONS), _MOST_REGIONS)))


def survey_region(
    counter: AlleleCounter, region: int, backbone: Backbone, samples: list[SampleAlignments]
) -> RegionSurvey:
    ends = (counter.molecule_ends(sample, region) for sample in samples)
    likeness = np.array([each.likeness(backbone) if each else np.zeros(LIKENESS_COLUMNS) for each in ends])
    positions = np.arange(region * counter.size, (region + 1) * counter.size)
    positions = positions[backbone.owns(positions)]
    units, lengths = repeats_at(backbone.bases, positions)
    sites = probe_sites(backbone.bases, positions, units, lengths)
    counts, _ = counter.count_at(sites, region, samples, [None] * len(samples))
    return RegionSurvey(
        likeness,
        Probes.of(sites, backbone.bases, counts),
        len(positions),
        np.bincount(length_class(lengths[units > 0]), minlength=3),
    )
