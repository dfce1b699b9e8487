"""What the stages of one run share."""

import stat
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from bubblecall.engine.model.parameters import DEFAULT_MIN_COUNTS, Ploidy
from bubblecall.engine.model.progress import ProgressListener
from bubblecall.engine.model.report import Notice
from bubblecall.engine.model.request import CallRequest, ReadFile, Sample
from bubblecall.engine.model.table import TableHeader
from bubblecall.engine.runtime.checkpoints import Checkpoint, fingerprint
from bubblecall.engine.runtime.direct import choose_disk
from bubblecall.engine.runtime.lanes import Lane, MateFinder, files_to_read, find_lanes, libraries_of
from bubblecall.engine.runtime.memory import Budget
from bubblecall.engine.runtime.monitor import Monitor
from bubblecall.engine.runtime.partitioning import input_size, scratch_bytes, size_of
from bubblecall.engine.runtime.scratch import Scratch
from bubblecall.engine.runtime.stored_reads import StoredReads


@dataclass(frozen=True)
class Input:
    """A library to read: one file, or two files of mates. `key` changes if a file does.

    With a `lane`, it is only the reads of its files' barcode, and `size` is an even share of the lane's.
    """

    files: list[ReadFile]
    assembly: bool
    size: int
    key: str
    lane: Lane | None = None


_Inputs = dict[tuple[int, ...], Input]  # of a sample, by the numbers of their files


@dataclass(frozen=True)
class ReadSet:
    """A sample as the stages see it."""

    sample: Sample
    inputs: list[Input]
    min_count: int | Literal["auto"]
    file_numbers: list[tuple[int, ...]]  # for each input, which of the sample's files it has


class Run:
    def __init__(
        self,
        request: CallRequest,
        listener: ProgressListener | None,
        mate_files: MateFinder = lambda _: [],
        unpacked: Callable[[CallRequest, Scratch], CallRequest] = lambda request, _: request,
    ) -> None:
        """`mate_files` tells which of a sample's files are first and second mates. `unpacked` gives plain files."""
        self.parameters, self._mate_files = request.used_parameters, mate_files
        # The bubbles method gives DiscoSnp++'s calls, so it takes reads as they are.
        self.prepares_reads = self.parameters.method != "bubbles"
        self.input_bytes = input_size(request.all_samples)  # before unpacking, as the plan of parts sees it
        self.budget = Budget(request.max_memory, request.threads)
        self.monitor = Monitor(listener)
        self.scratch = Scratch(request.scratch_dir or request.out_dir)
        with self._closing_on_failure():
            self.request = unpacked(request, self.scratch)
            self.lanes = find_lanes(self.request.all_samples, mate_files)
        self.lane_keys = {lane: fingerprint(self._key(lane.files, False), list(lane.members)) for lane in self.lanes}
        self.notices: list[Notice] = list(request.notices)
        self.stored: dict[str, list[StoredReads]] = {}  # by Input.key, once they have been opened
        self.disk = choose_disk(self.scratch.folder, scratch_bytes(self.input_bytes), self.budget)

    @contextmanager
    def _closing_on_failure(self) -> Iterator[None]:
        """Only an interrupted unpacking is worth resuming."""
        try:
            yield
        except BaseException as error:
            if isinstance(error, Exception):
                self.scratch.clear()
            self.scratch.close()
            raise

    def close(self) -> None:
        self.disk.close()
        self.scratch.close()

    @cached_property
    def all_sets(self) -> list[ReadSet]:
        request = self.request
        groups = (request.samples, request.reference_samples, request.evidence_samples or [])
        return [read_set for samples in groups for read_set in self._read_sets(samples)]

    @property
    def graph_sets(self) -> list[ReadSet]:
        """The samples whose k-mers make the graph."""
        return self.all_sets[: len(self.request.samples) + len(self.request.reference_samples)]

    @cached_property
    def read_sets(self) -> list[ReadSet]:
        """The samples whose reads are mapped: those that get a column, and then the reference."""
        if self.request.evidence_samples is None:
            return self.graph_sets
        columns = self.all_sets[len(self.graph_sets) :]
        return columns and columns + self.graph_sets[len(self.request.samples) :]

    @property
    def columns(self) -> int:
        return len(self.request.column_samples)

    @cached_property
    def listed_inputs(self) -> list[Input]:
        return [item for each in self.all_sets for item in each.inputs]

    @cached_property
    def inputs(self) -> list[Input]:
        """Each once, even if several samples list it."""
        return list({item.key: item for item in self.listed_inputs}.values())

    def led_by(self, number: int) -> list[Input]:
        """The libraries that start with this one of the files to read. A second mate starts none."""
        first = files_to_read(self.request.all_samples)[number].path.resolve()
        return [item for item in self.inputs if item.files[0].path.resolve() == first]

    def checkpoint(self, name: str, *facts: Any) -> Checkpoint:
        return self.scratch.checkpoint(name, fingerprint(*facts))

    def method_checkpoint(self, name: str, *facts: Any) -> Checkpoint:
        """For what depends on every input and parameter."""
        return self.checkpoint(name, self._everything, *facts)

    def ploidy(self, sample: Sample) -> Ploidy:
        return sample.ploidy or (1 if sample.assembly else self.parameters.ploidy)

    def copies(self, sample: Sample) -> int:
        """The ploidy as tables and kernels take it: 0 for a pool."""
        ploidy = self.ploidy(sample)
        return 0 if ploidy == "pool" else ploidy

    def table_header(self, sequence_prefix: str) -> TableHeader:
        samples = [each.sample for each in self.read_sets[: self.columns]]
        return TableHeader(
            method=self.parameters.method,
            kmer_size=self.parameters.kmer_size,
            samples=[sample.name for sample in samples],
            ploidies=[self.copies(sample) for sample in samples],
            genotyped=not self.parameters.no_genotypes,
            sequence_prefix=sequence_prefix,
        )

    @cached_property
    def _everything(self) -> str:
        sets = [([item.key for item in each.inputs], each.min_count, each.sample.ploidy) for each in self.all_sets]
        return fingerprint(sets, self.columns, self.parameters.model_dump(mode="json"))

    def _read_sets(self, samples: list[Sample]) -> list[ReadSet]:
        asked = self.parameters.min_count or DEFAULT_MIN_COUNTS[self.parameters.method]
        return [
            self._read_set(sample, asked[number] if isinstance(asked, list) else asked)
            for number, sample in enumerate(samples)
        ]

    def _read_set(self, sample: Sample, min_count: int | Literal["auto"]) -> ReadSet:
        inputs = dict(sorted((self._whole_inputs(sample) | self._lane_inputs.get(id(sample), {})).items()))
        return ReadSet(sample, [*inputs.values()], 1 if sample.assembly else sample.min_count or min_count, [*inputs])

    def _whole_inputs(self, sample: Sample) -> _Inputs:
        numbers = [number for number, file in enumerate(sample.files) if not file.barcode]
        whole = sample.model_copy(update={"files": [sample.files[number] for number in numbers]})
        pairs = self._mate_files(whole) if self.prepares_reads and not sample.assembly else []
        inputs = {}
        for library in libraries_of(len(numbers), pairs):
            files = [whole.files[each] for each in library]
            item = Input(files, sample.assembly, sum(map(size_of, files)), self._key(files, sample.assembly))
            inputs[tuple(numbers[each] for each in library)] = item
        return inputs

    @cached_property
    def _lane_inputs(self) -> dict[int, _Inputs]:
        """By the sample's id."""
        inputs: dict[int, _Inputs] = {}
        for lane, key in self.lane_keys.items():
            size = sum(map(size_of, lane.files)) // len(lane.members)
            for barcode, member in lane.members.items():
                files = [member.sample.files[number] for number in member.file_numbers]
                item = Input(files, False, size, fingerprint(key, barcode), lane)
                inputs.setdefault(id(member.sample), {})[member.file_numbers] = item
        return inputs

    def _key(self, files: list[ReadFile], assembly: bool) -> str:
        options = [assembly, self.parameters.kmer_size, self.parameters.quality_offset, self.prepares_reads]
        return fingerprint(list(map(_identity, files)), options)


def _identity(file: ReadFile) -> list[object]:
    status = file.path.stat()
    version = [status.st_size, status.st_mtime_ns] if stat.S_ISREG(status.st_mode) else uuid.uuid4().hex
    return [str(file.path.resolve()), file.label, version]
