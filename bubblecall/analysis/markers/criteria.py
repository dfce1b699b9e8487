"""What makes a SNP a good marker. The defaults follow the tick study of Uricaru et al. (2015)."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from bubblecall.analysis.browsing.query import Amount, Share

WINDOW = 8


class MarkerCriteria(BaseModel):
    model_config = ConfigDict(frozen=True)

    count: int = Field(96, ge=1, le=1000, title="Markers wanted", description="The best ones are taken first.")
    prefer: Literal["frequency", "phi", "qual"] = Field(
        "frequency",
        title="Best means",
        description="Common alleles suit population studies; a high Phi tells the samples apart.",
    )
    min_depth: Amount | None = Field(
        None, title="Least depth", description="Mean reads per sample. Left empty, half the median."
    )
    max_depth: Amount | None = Field(
        None, title="Greatest depth", description="Deeper sites may be repeats. Left empty, 1.5 times the median."
    )
    min_base_quality: Amount = Field(
        30, title="Least base quality", description="Mean Phred of each allele. Reads without qualities pass."
    )
    min_call_rate: Share = Field(0, title="Least call rate", description="Share of samples with a call, from 0 to 1.")
    clearance: int = Field(
        30, ge=0, le=200, title="Isolation", description="Bases on each side that hold no other variant."
    )
    max_alike: int = Field(
        5,
        ge=3,
        le=WINDOW,
        title="Most alike bases in 8",
        description="In any window within 30 bases of the SNP. It keeps homopolymers away; 8 turns it off.",
    )
    min_flank: int = Field(60, ge=20, le=200, title="Least flank", description="Known bases on each side.")
    locus_length: int = Field(
        1000, ge=0, le=10**9, title="Locus length", description="One marker per locus: no two are closer than this."
    )
    primers: Literal["required", "optional", "none"] = Field(
        "required", title="Primers", description="Whether a SNP that gets no primer pair is passed over."
    )
    min_product: int = Field(70, ge=50, le=1000, title="Shortest product", description="In bases, primers included.")
    max_product: int = Field(200, ge=50, le=1000, title="Longest product", description="In bases, primers included.")
    primer_tm: float = Field(60, ge=45, le=75, title="Melting temperature", description="In °C, give or take 3.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_product > self.max_product:
            raise ValueError("the shortest product is longer than the longest")
        if self.min_depth is not None and self.max_depth is not None and self.min_depth > self.max_depth:
            raise ValueError("the least depth is above the greatest")
        return self
