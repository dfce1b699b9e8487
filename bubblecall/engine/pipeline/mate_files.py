"""Which of a sample's files are read together, as mates."""

from itertools import pairwise

from bubblecall.engine.model.request import Sample
from bubblecall.engine.reads.mates.two_files import start_as_mates
from bubblecall.engine.samples.names import mate_pairs


def mate_files(sample: Sample) -> list[tuple[int, int]]:
    """By the marks in their names, or else where neighbours start with reads of one name."""
    pairs = mate_pairs(sample)
    unpaired = set(range(len(sample.files))).difference(*pairs)
    for first, second in pairwise(range(len(sample.files))):
        if {first, second} <= unpaired and start_as_mates(sample.files[first], sample.files[second]):
            pairs.append((first, second))
            unpaired -= {first, second}
    return pairs
