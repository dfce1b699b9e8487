"""Every option that changes the calls. The form, the API, the command line and the docs are built from it."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

MIN_KMER_SIZE = 11
MAX_COUNT = 2**31 - 1
MAX_PLOIDY = 8

Method = Literal["haplotypes", "bubbles", "ebwt"]
LibraryKind = Literal["shotgun", "rad", "amplicon"]
Ploidy = Literal[1, 2, 3, 4, 5, 6, 7, 8, "pool"]
Threshold = Annotated[int, Field(ge=1, le=MAX_COUNT)] | Literal["auto"]

PLOIDY_NAMES = dict(
    enumerate(("haploid", "diploid", "triploid", "tetraploid", "pentaploid", "hexaploid", "heptaploid", "octoploid"), 1)
)
DEFAULT_MIN_COUNTS: dict[Method, int | Literal["auto"]] = {"haplotypes": "auto", "bubbles": 3, "ebwt": 2}


@dataclass(frozen=True)
class Option:
    """How the ways in present a parameter. Its long flag is the field's name with hyphens."""

    short_flag: str | None = None
    advanced: bool = True
    methods: tuple[Method, ...] | None = None  # the methods that read it; None for all


def _split_list(value: Any) -> Any:
    """Take "3,4,5", as typed in a form or a shell, for a list."""
    if isinstance(value, str) and "," in value:
        return [part.strip() for part in value.split(",")]
    return value


def _as_number(value: Any) -> Any:
    return int(value) if value in map(str, PLOIDY_NAMES) else value


_HAPLOTYPES: tuple[Method, ...] = ("haplotypes",)
_BUBBLES: tuple[Method, ...] = ("bubbles",)
_GRAPH: tuple[Method, ...] = ("haplotypes", "bubbles")  # those that count k-mers
_EBWT: tuple[Method, ...] = ("ebwt",)


class Parameters(BaseModel):
    """The options of a run."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    method: Annotated[Method, Option(advanced=False)] = Field(
        default="haplotypes",
        title="Method",
        description="How variants are found. Haplotypes assembles the reads, maps them back and genotypes each site; "
        "it finds the most. Bubbles reports pairs of paths in the k-mer graph, as DiscoSnp++ does. "
        "Ebwt sorts the reads' suffixes and needs no k: a slower, independent second opinion.",
    )
    kmer_size: Annotated[int, Option("-k", advanced=False, methods=_GRAPH)] = Field(
        default=31,
        ge=MIN_KMER_SIZE,
        le=63,
        title="k-mer size",
        description="Length of the words that reads are cut into; an odd number. "
        "Longer words tell repeats apart, but need longer reads and more depth.",
    )
    min_count: Annotated[
        Threshold | list[Threshold] | None, BeforeValidator(_split_list), Option("-c", advanced=False)
    ] = Field(
        default=None,
        title="Minimum coverage",
        description="A word seen fewer times than this in every sample is taken for a sequencing error. "
        "One number, or one per sample separated by commas; auto chooses it from each sample's reads. "
        "Left empty, it is auto for haplotypes and 3 for bubbles. "
        "For ebwt it is the reads that an allele needs in some sample; empty or auto is 2.",
    )
    ploidy: Annotated[Ploidy, BeforeValidator(_as_number), Option(advanced=False)] = Field(
        default=2,
        title="Ploidy",
        description="Copies of the genome in a sample: 1 for bacteria, 2 for most animals and plants, up to 8 for "
        "polyploids, or pool for a mixture, which gets allele frequencies instead of genotypes. "
        "A sample sheet can set it per sample.",
    )
    library: Annotated[Literal["auto", LibraryKind], Option(methods=_HAPLOTYPES)] = Field(
        default="auto",
        title="Library",
        description="How the reads were made; auto tells it from the reads. Rad is for any restriction digest "
        "(RAD, ddRAD, GBS, 2bRAD), whose reads are sorted into loci. Shotgun and amplicon reads are assembled, "
        "and amplicon reads are never taken for PCR duplicates.",
    )
    max_count: Annotated[int, Option("-C", methods=_GRAPH)] = Field(
        default=MAX_COUNT,
        ge=1,
        le=MAX_COUNT,
        title="Maximum coverage",
        description="A word seen more often than this in a sample is ignored there. "
        "Lower it to leave out high-copy repeats and organelles.",
    )
    branching: Annotated[int, Option("-b", methods=_BUBBLES)] = Field(
        default=0,
        ge=0,
        le=2,
        title="Branching",
        description="How tangled a variant's surroundings may be. 0 keeps only clean bubbles (fewest false calls), "
        "1 allows branches unless both alleles branch alike, 2 keeps all (most calls, and most false ones).",
    )
    max_symmetrical: Annotated[int | None, Option("-s", methods=_BUBBLES)] = Field(
        default=None,
        ge=0,
        le=1000,
        title="Symmetrical crossroads",
        description="With branching 2, how many times both alleles may branch alike in one bubble. "
        "Left empty, there is no limit.",
    )
    max_snps: Annotated[int, Option("-P", methods=_BUBBLES + _EBWT)] = Field(
        default=3,
        ge=0,
        le=20,
        title="Close SNPs",
        description="The most SNPs in one bubble. 1 gives only isolated SNPs, which suit genotyping assays; "
        "0 gives only indels.",
    )
    max_indel: Annotated[int, Option("-D")] = Field(
        default=100,
        ge=0,
        le=1000,
        title="Longest indel",
        description="The longest insertion or deletion to look for, in bases. 0 gives only SNPs.",
    )
    max_ambiguity: Annotated[int, Option("-a", methods=_BUBBLES + _EBWT)] = Field(
        default=20,
        ge=0,
        le=1000,
        title="Indel ambiguity",
        description="An indel in a repeat can be written at several positions. "
        "Drop it if it can slide by more than this many bases.",
    )
    drop_low_complexity: Annotated[bool, Option("-l")] = Field(
        default=False,
        title="Drop low-complexity variants",
        description="Leave out variants in simple sequence, such as ATATATAT.",
    )
    contigs: Annotated[bool, Option("-T", methods=_BUBBLES)] = Field(
        default=False,
        title="Long flanks",
        description="Extend each variant's flanks through neighbouring variants, instead of stopping at the first.",
    )
    max_mismatches: Annotated[int, Option("-d", methods=_BUBBLES)] = Field(
        default=1,
        ge=0,
        le=10,
        title="Mismatches per read",
        description="How many bases of a read may differ from an allele, away from the variant, for it to count.",
    )
    min_shared_context: Annotated[int, Option(methods=_EBWT)] = Field(
        default=16,
        ge=10,
        le=60,
        title="Least shared context",
        description="How many bases reads must share after a position to be clustered (the least LCP).",
    )
    cluster_tails: Annotated[float, Option(methods=_EBWT)] = Field(
        default=5,
        ge=0,
        le=50,
        title="Unusual clusters",
        description="The percentage of clusters to leave out, half of them the smallest and half the largest, which "
        "are mostly repeats. Set it to 0 where depth is uneven, as with amplicons, RNA or organelles.",
    )
    min_cluster_reads: Annotated[int, Option(methods=_EBWT)] = Field(
        default=4,
        ge=1,
        le=MAX_COUNT,
        title="Reads per sample in a cluster",
        description="A sample with fewer reads than this in a cluster has no say in which alleles it holds.",
    )
    context_length: Annotated[int, Option(methods=_EBWT)] = Field(
        default=30,
        ge=20,
        le=60,
        title="Context length",
        description="The bases on each side of a variant that reads must spell out, and in which its alleles agree.",
    )
    consensus_reads: Annotated[int, Option(methods=_EBWT)] = Field(
        default=32,
        ge=4,
        le=1000,
        title="Reads per consensus",
        description="The most reads from which a context is worked out. All reads are still counted.",
    )
    consensus_mismatches: Annotated[int, Option(methods=_EBWT)] = Field(
        default=2,
        ge=0,
        le=10,
        title="Mismatches with the consensus",
        description="How many bases of a read may differ from an allele's contexts for it to count.",
    )
    min_base_quality: Annotated[int, Option(methods=_EBWT)] = Field(
        default=20,
        ge=0,
        le=60,
        title="Least base quality",
        description="A base of lower Phred quality counts neither for an allele nor as a mismatch.",
    )
    no_genotypes: Annotated[bool, Option("-n")] = Field(
        default=False,
        title="Skip genotypes",
        description="Report read counts only, as for pooled samples.",
    )
    call_with_reference: Annotated[bool, Option("-R")] = Field(
        default=False,
        title="Compare with the reference",
        description="Also report where the samples differ from the reference genome, and not only from each other. "
        "With it, one sample is enough.",
    )
    map_flanks: Annotated[bool, Option("-e")] = Field(
        default=False,
        title="Place with flanks",
        description="Map each variant to the reference genome together with the sequence around it. "
        "Slower, but it tells more copies of a repeat apart.",
    )
    quality_offset: Annotated[Literal["auto", "33", "64"], BeforeValidator(str), Option()] = Field(
        default="auto",
        title="Quality encoding",
        description="How FASTQ files write base qualities: Phred+33, or Phred+64 from Illumina machines before 2011.",
    )

    @field_validator("kmer_size")
    @classmethod
    def _odd(cls, size: int) -> int:
        if size % 2 == 0:
            raise ValueError("must be odd, so that no k-mer is its own reverse complement")
        return size


def option_of(name: str) -> Option:
    """The presentation of one field of `Parameters`."""
    return next(item for item in Parameters.model_fields[name].metadata if isinstance(item, Option))
