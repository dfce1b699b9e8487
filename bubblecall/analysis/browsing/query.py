"""Which variants to show, and in what order. The table's form, the API and the command line are built from it."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from bubblecall.analysis.browsing.search import MAX_SEARCH_LENGTH, parse_region, parse_search

Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Status = Literal["pass", "doubted", "paralog", "low_support", "low_qual", "strand_bias"]
PlacementStatus = Literal["unique", "multiple", "unplaced"]
SortKey = Literal[
    "rank", "id", "position", "type", "phi", "qual", "status", "depth",
    "base_quality", "call_rate", "frequency", "isolated", "flank", "complexity",
]  # fmt: skip


def _valid_search(text: str) -> str:
    parse_search(text)
    return text


def _valid_region(text: str) -> str:
    parse_region(text)
    return text


class Selection(BaseModel):
    """Conditions that a variant must all meet. One left out is no condition."""

    model_config = ConfigDict(frozen=True)

    search: Annotated[str, Field(max_length=MAX_SEARCH_LENGTH), AfterValidator(_valid_search)] | None = Field(
        None, title="Search", description="IDs separated by commas, or a DNA sequence from either strand."
    )
    region: Annotated[str, Field(max_length=500), AfterValidator(_valid_region)] | None = Field(
        None, title="Position", description="A sequence's name, alone or with a range: chr2:1000-5000."
    )
    type: Literal["snp", "indel"] | None = Field(None, title="Type", description="SNPs or indels.")
    status: Status | None = Field(None, title="Status", description="Calls that pass, or those doubted for a reason.")
    min_phi: Share | None = Field(None, title="Phi", description="Least Phi.")
    max_phi: Share | None = Field(None, title="Phi", description="Greatest Phi.")
    min_qual: Amount | None = Field(None, title="QUAL", description="Least QUAL.")
    min_depth: Amount | None = Field(None, title="Depth", description="Least mean number of reads per sample.")
    max_depth: Amount | None = Field(None, title="Depth", description="Greatest mean number of reads per sample.")
    min_base_quality: Amount | None = Field(
        None, title="Base quality", description="Least mean Phred quality of every allele."
    )
    min_call_rate: Share | None = Field(None, title="Call rate", description="Least share of samples with a call.")
    min_frequency: Share | None = Field(
        None, title="Minor allele frequency", description="Least minor allele frequency."
    )
    max_frequency: Share | None = Field(
        None, title="Minor allele frequency", description="Greatest minor allele frequency."
    )
    min_flank: Amount | None = Field(None, title="Flank length", description="Least known bases on each side.")
    isolation: Literal["isolated", "clustered"] | None = Field(
        None, title="Isolation", description="Isolated variants have no other within k bases."
    )
    complexity: Literal["high", "low"] | None = Field(
        None, title="Complexity", description="Low is simple sequence, such as ATATAT."
    )
    alleles: Literal["two", "more"] | None = Field(None, title="Alleles", description="Two alleles, or more.")
    placement: PlacementStatus | None = Field(None, title="Placement", description="How it fits the reference.")

    def conditions(self) -> "Selection":
        """Without what a subclass adds."""
        return Selection.model_construct(**{name: getattr(self, name) for name in Selection.model_fields})


class Query(Selection):
    sort: SortKey = Field("rank", description="Rank puts calls that pass first, then goes by Phi, then by QUAL.")
    order: Literal["asc", "desc"] | None = Field(
        None, description="By default, scores and depths descend and everything else ascends."
    )

    @property
    def descending(self) -> bool:
        if self.order:
            return self.order == "desc"
        return self.sort not in ("rank", "id", "position", "type", "status", "complexity")
