"""*Lanes*: libraries that hold the reads of several samples, told apart by inline barcodes. No file is opened here."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from bubblecall.engine.model.barcodes import mate_barcodes
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.request import ReadFile, Sample

MateFinder = Callable[[Sample], list[tuple[int, int]]]  # which of a sample's files are first and second mates


class LaneError(InputError):
    """It tells which of a sample's files is at fault, so that a sheet can name the row."""

    def __init__(self, cause: str, sample: Sample, file: ReadFile) -> None:
        super().__init__(cause)
        self.listing = sample.name, file


@dataclass(frozen=True)
class Member:
    """Whose reads a barcode marks."""

    sample: Sample
    file_numbers: tuple[int, ...]  # of the lane's files, among the sample's


@dataclass(eq=False)
class Lane:
    files: list[ReadFile]  # one, or two of mates
    members: dict[str, Member] = field(default_factory=dict)  # by barcode

    @property
    def label(self) -> str:
        return " and ".join(file.label for file in self.files)


def places() -> Callable[[ReadFile], object]:
    """A function that gives the same for the same reads, however their path is spelt."""
    resolved = cache(Path.resolve)
    return lambda file: (resolved(file.path), file.member, file.sm)


def files_to_read(samples: Sequence[Sample]) -> list[ReadFile]:
    """As they are listed, but those of lanes only once."""
    place_of, files = places(), dict[object, ReadFile]()
    for number, file in enumerate(file for sample in samples for file in sample.files):
        files.setdefault(place_of(file) if file.barcode else number, file)
    return list(files.values())


def find_lanes(samples: Sequence[Sample], mate_files: MateFinder) -> list[Lane]:
    """Raises LaneError unless each read of a lane can belong to just one sample."""
    place_of, lane_at = places(), dict[object, Lane]()
    for barcode, member in _members(samples, mate_files):
        files = [member.sample.files[number] for number in member.file_numbers]
        own, new = [place_of(file) for file in files], Lane(files)
        for file, place in zip(files, own, strict=True):
            lane = lane_at.setdefault(place, new)
            if [place_of(each) for each in lane.files] != own:
                cause = f"sample {member.sample.name!r} takes its reads from {new.label}, but others from {lane.label}"
                raise LaneError(f"{cause}; name the same files of a lane for all its samples", member.sample, file)
        _admit(lane, barcode, member)
    for sample in samples if lane_at else []:
        for file in sample.files:
            if not file.barcode and place_of(file) in lane_at:
                cause = f"sample {sample.name!r} has no barcode for {file.label}, which others share by their barcodes"
                raise LaneError(cause, sample, file)
    return list(dict.fromkeys(lane_at.values()))


def libraries_of(files: int, pairs: list[tuple[int, int]]) -> list[tuple[int, ...]]:
    """The numbers of so many files, with these pairs together and the others alone."""
    paired = {number for pair in pairs for number in pair}
    return sorted([*pairs, *((number,) for number in range(files) if number not in paired)])


def _members(samples: Sequence[Sample], mate_files: MateFinder) -> Iterator[tuple[str, Member]]:
    @cache  # finding mates may take a look into the files
    def libraries(files: tuple[ReadFile, ...]) -> list[tuple[int, ...]]:
        return libraries_of(len(files), mate_files(Sample(name="lane", files=list(files))))

    for sample in samples:
        by_barcode = defaultdict(list)
        for number, file in enumerate(sample.files):
            if file.barcode:
                by_barcode[file.barcode].append(number)
        for barcode, numbers in by_barcode.items():
            for library in libraries(tuple(sample.files[number].with_barcode(None) for number in numbers)):
                yield barcode, Member(sample, tuple(numbers[each] for each in library))


def _admit(lane: Lane, barcode: str, member: Member) -> None:
    sample, first_barcode = member.sample, next(iter(lane.members), barcode)
    if sample.assembly:
        cause = f"sample {sample.name!r} is marked as an assembly, which cannot have a barcode"
    elif barcode in lane.members:
        other = lane.members[barcode].sample
        whose = f"twice for {sample.name!r}" if other is sample else f"to both {other.name!r} and {sample.name!r}"
        cause = f"the barcode {barcode} of {lane.label} is given {whose}"
    elif [*map(bool, mate_barcodes(barcode))] != [*map(bool, mate_barcodes(first_barcode))]:
        cause = (
            f"sample {sample.name!r} has the barcode {barcode} in {lane.label}, where another has {first_barcode}; "
            "the samples of a lane must have their barcodes on the same mates"
        )
    else:
        lane.members[barcode] = member
        return
    raise LaneError(cause, sample, sample.files[member.file_numbers[0]])
