"""What the report says of how a run's reads were made."""

from pydantic import BaseModel, Field

from bubblecall.engine.model.parameters import LibraryKind


class CutSite(BaseModel):
    mate: int = Field(description="1 or 2: the reads that start with it.")
    bases: str = Field(description="What the enzyme leaves of its site, in IUPAC letters.")
    enzymes: list[str] = Field(description="Common ones that leave it; empty if none is known to.")


class LibraryReport(BaseModel):
    kind: LibraryKind
    recognised: bool = Field(description="Told from the reads, and not set by the `library` parameter.")
    cut_sites: list[CutSite] = Field(default=[], description="Empty if the reads start with none.")
    sheared: bool = Field(default=False, description="In a RAD library, second mates start anywhere.")
    lead_bases: int = Field(
        default=0, description="The most that were cut off before a cut site: a barcode, a spacer or a UMI."
    )

    def describe(self) -> str:
        """As in "The reads are of ..."."""
        if self.kind != "rad":
            return "a shotgun library" if self.kind == "shotgun" else "amplicons"
        sites = [each.bases + (f" ({' or '.join(each.enzymes)})" if each.enzymes else "") for each in self.cut_sites]
        if not sites:
            return "a RAD library, without a cut site at their start"
        cut = " and ".join(dict.fromkeys(sites))
        return f"a RAD library, cut at {cut}" + (" and sheared" if self.sheared else "")
