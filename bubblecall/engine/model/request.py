"""What a run is asked to do: its samples, parameters, folders and resources."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from bubblecall.engine.model.barcodes import tidy_barcode
from bubblecall.engine.model.parameters import Parameters, Ploidy, Threshold
from bubblecall.engine.model.report import Notice

Barcode = Annotated[str, AfterValidator(tidy_barcode)]
Checksum = Annotated[
    str, Field(pattern="^(md5:[0-9a-f]{32}|sha1:[0-9a-f]{40}|sha256:[0-9a-f]{64}|sha512:[0-9a-f]{128})$")
]

MAX_METADATA_CHARACTERS = 200  # of a column's title, or of a sample's value in it
_MetadataText = Annotated[str, Field(max_length=MAX_METADATA_CHARACTERS)]


class ReadFile(BaseModel):
    """A file of reads."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    path: Path
    name: str = Field(
        default="", description="The name that messages and the report use; by default the path's last part."
    )
    barcode: Barcode | None = Field(
        default=None,
        description="Take only the reads that start with it: `ACGT`, or `ACGT+TTAG` for one on each mate. "
        "Two files of mates are both given the same.",
    )
    member: str | None = Field(default=None, min_length=1, description="If `path` is a tar or zip: the file in it.")
    sm: str | None = Field(default=None, description="Of SAM, BAM or CRAM: take only the read groups with this SM.")
    checksum: Checksum | None = Field(default=None, description="Such as `md5:…`. It is verified before the run.")
    archive_checksum: Checksum | None = Field(default=None, description="Likewise, of the archive around a `member`.")

    @property
    def label(self) -> str:
        return self.member or self.name or self.path.name

    @property
    def whole(self) -> "ReadFile":
        """With the reads of all its samples."""
        return self.model_copy(update={"sm": None}) if self.sm else self

    def with_barcode(self, barcode: str | None) -> "ReadFile":
        return ReadFile(**dict(self) | {"barcode": barcode})


class Sample(BaseModel):
    """A read set: one individual, strain or pool."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str = Field(min_length=1)
    files: list[ReadFile] = Field(min_length=1, description="Mates, if in two files, are listed next to each other.")
    group: str | None = None
    ploidy: Ploidy | None = Field(default=None, description="None takes the run's.")
    min_count: Threshold | None = Field(default=None, description="None takes the run's.")
    assembly: bool = Field(default=False, description="The files hold a genome assembly, so every k-mer is trusted.")
    metadata: dict[_MetadataText, _MetadataText] = Field(
        default={}, max_length=200, description="A sheet's other columns. Any of them can serve as the groups."
    )


class CallRequest(BaseModel):
    """One run. The folders and resources do not change the calls."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    samples: list[Sample] = Field(min_length=1)
    parameters: Parameters = Parameters()
    evidence_samples: list[Sample] | None = Field(
        default=None, description="Map and report these instead of `samples`, which then only make the graph."
    )
    out_dir: Path
    scratch_dir: Path | None = Field(
        default=None, description="Holds spilled data and checkpoints until the run ends; by default inside `out_dir`."
    )
    graph: Path | None = Field(
        default=None, description="A kept graph: reused if it exists, which it must match, and otherwise written."
    )
    rebuild_stale_graph: bool = Field(
        default=False, description="Replace a `graph` that does not match, instead of failing."
    )
    reference: ReadFile | None = Field(default=None, description="A genome to place the variants on.")
    reference_cache: Path | None = Field(
        default=None, description="Keeps references' indexes; by default the user's cache."
    )
    threads: int | None = Field(default=None, ge=1, description="By default, every core that the process may use.")
    max_memory: int | None = Field(default=None, ge=1, description="Bound on peak resident memory, in bytes.")
    notices: list[Notice] = Field(default=[], description="From making the samples; they join the report's warnings.")

    @property
    def column_samples(self) -> list[Sample]:
        """Those that get a column in the results."""
        return self.samples if self.evidence_samples is None else self.evidence_samples

    @property
    def implies_calling_with_reference(self) -> bool:
        """One haploid sample has nothing else to differ from, so a reference given with it is meant for that."""
        first, *others = self.samples
        haploid = first.assembly or (first.ploidy or self.parameters.ploidy) == 1
        alone = not others and self.evidence_samples is None
        return haploid and alone and self.reference is not None and not self.parameters.call_with_reference

    @property
    def used_parameters(self) -> Parameters:
        """What the run goes by, and reports."""
        implied = {"call_with_reference": True} if self.implies_calling_with_reference else {}
        return self.parameters.model_copy(update=implied)

    @property
    def reference_samples(self) -> list[Sample]:
        """With `call_with_reference`, the reference is called like an assembly, and then gets no column."""
        if not (self.reference and self.used_parameters.call_with_reference):
            return []
        return [Sample(name="reference", files=[self.reference], assembly=True)]

    @property
    def all_samples(self) -> list[Sample]:
        return self.samples + self.reference_samples + (self.evidence_samples or [])

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_samples(self.samples, self.parameters)
        check_reference(self.parameters, self.reference is not None)
        if self.evidence_samples:
            check_samples(self.evidence_samples, self.parameters)
        if self.evidence_samples is not None and self.parameters.method != "bubbles":
            raise ValueError("only the bubbles method can map other reads than it calls from")
        return self


class PlaceRequest(BaseModel):
    """Placing the results of a finished run on a reference. The fields that `CallRequest` has mean the same."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    results_dir: Path
    reference: ReadFile
    out_dir: Path | None = Field(
        default=None, description="Gets the placed results; by default they replace the others."
    )
    map_flanks: bool = False
    reference_cache: Path | None = None
    threads: int | None = Field(default=None, ge=1)
    max_memory: int | None = Field(default=None, ge=1)


def check_reference(parameters: Parameters, has_reference: bool) -> None:
    """Raise ValueError if the parameters need a reference that is not there."""
    if parameters.call_with_reference and not has_reference:
        raise ValueError("calling with the reference (-R) needs a reference genome")


def check_samples(samples: list[Sample], parameters: Parameters) -> None:
    """Raise ValueError if the samples do not fit each other or the parameters."""
    seen: set[str] = set()
    for sample in samples:
        if sample.name in seen:
            raise ValueError(f"two samples are named {sample.name!r}")
        seen.add(sample.name)
    counts = parameters.min_count
    if isinstance(counts, list) and len(counts) != len(samples):
        raise ValueError(f"min_count lists {len(counts)} values for {len(samples)} samples")
