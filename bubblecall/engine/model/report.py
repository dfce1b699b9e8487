"""The schema of report.json. Later versions add fields and never remove or rename one."""

from typing import Literal

from pydantic import BaseModel, Field

from bubblecall import __version__
from bubblecall.engine.model.lanes import LaneReport
from bubblecall.engine.model.library import LibraryReport
from bubblecall.engine.model.parameters import Parameters, Ploidy

_NAMES_SHOWN = 5


class Notice(BaseModel):
    """Something that did not stop the run, but that its user should know."""

    code: str = Field(description="Stable, for programs; such as `no_variants`.")
    message: str


def some_names(names: list[str], most: int = _NAMES_SHOWN) -> str:
    """For a notice about several samples or files."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


class FileReport(BaseModel):
    name: str
    format: str
    compression: str
    quality_offset: int | None = Field(description="33 or 64; null without qualities.")
    reads: int
    bases: int
    longest_read: int
    short_reads: int = Field(description="Reads shorter than k, empty ones included. They hold no k-mer.")
    content_digest: str = Field(description="Of the bases and qualities, whatever the compression or line ends.")
    paired_reads: int = Field(default=0, description="Reads that were used with their mate.")
    trimmed_reads: int = Field(default=0, description="Reads that lost an adapter or a poly-G tail.")
    trimmed_bases: int = Field(default=0, description="What they lost. The counts above are from before trimming.")
    adapters: list[str] = Field(
        default=[], description="Those that the first reads and their mates show: kits by name, others by sequence."
    )
    barcode: str | None = Field(
        default=None, description="If the file is a lane's: all else is of this barcode's reads, with it cut off."
    )

    @property
    def label(self) -> str:
        return f"{self.name} (barcode {self.barcode})" if self.barcode else self.name


class MappingFigures(BaseModel):
    """Of a sample's reads on the contigs. Only the haplotypes method has them."""

    mapped_share: float | None = Field(default=None, description="Of its reads, those that align to the contigs.")
    duplicate_share: float | None = Field(
        default=None, description="Of those, the PCR duplicates, which count once; null where all reads start alike."
    )
    insert_size: int | None = Field(default=None, description="The median, in bases; null without mates.")


class GenomeFigures(BaseModel):
    """What a sample's reads say of its genome. Only the haplotypes method has them, and only from about 6x."""

    genome_size: int | None = Field(default=None, description="Of one copy, in bases; null where depth is uneven.")
    heterozygosity: float | None = Field(default=None, description="SNPs per base between two of its copies.")
    likeliest_ploidy: int | None = Field(
        default=None, description="By its alleles' shares; 1 also if fully inbred, and null if they cannot tell."
    )


class SampleFigures(MappingFigures, GenomeFigures):
    pass


class SampleReport(SampleFigures):
    name: str
    group: str | None
    ploidy: Ploidy
    assembly: bool
    metadata: dict[str, str] = Field(default={}, description="The other columns of its sheet.")
    files: list[FileReport]
    min_count: int = Field(description="The threshold that was used.")
    kmer_depth: float | None = Field(description="The main peak of the spectrum; null if there is no clear one.")
    spectrum: list[int] = Field(description="Item n: distinct k-mers seen n times. The last item takes all above.")
    trimmed_share: float | None = Field(
        default=None,
        description="Of its reads, those that lost an adapter or a poly-G tail; null for bubbles and for an assembly.",
    )


class ReferenceReport(BaseModel):
    name: str
    sequences: int
    bases: int
    content_digest: str = Field(description="Of the bases, whatever their case, names, compression or line ends.")


class StageReport(BaseModel):
    name: str
    seconds: float
    cpu_seconds: float
    peak_memory_bytes: int
    resumed: bool = Field(description="Taken from a checkpoint or a kept graph.")


class Report(BaseModel):
    """Apart from `stages`, it is the same for any thread count and memory bound."""

    schema_version: Literal[1] = 1
    version: str = __version__
    parameters: Parameters
    samples: list[SampleReport]
    lanes: list[LaneReport] = Field(default=[], description="The files that were split by barcode.")
    library: LibraryReport | None = Field(None, description="How the reads were made; only for the haplotypes method.")
    reference: ReferenceReport | None = Field(None, description="The genome that the variants are placed on.")
    counts: dict[str, int] = Field(description="Always `variants`, `snps` and `indels`; the rest depend on the method.")
    warnings: list[Notice]
    files: list[str] = Field(description="The results beside the report.")
    stages: list[StageReport]
