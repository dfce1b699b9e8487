"""What the report says of the lanes that were split by barcode. A pair of mates counts as two reads."""

from pydantic import BaseModel, Field


class BarcodeReport(BaseModel):
    barcode: str
    sample: str
    reads: int
    corrected_reads: int = Field(description="Of those, the ones whose barcode had a wrong base or an N.")


class UnknownBarcode(BaseModel):
    barcode: str
    reads: int


class LaneReport(BaseModel):
    files: list[str] = Field(description="One, or two of mates.")
    reads: int = Field(description="Those of the barcodes, the unassigned and the ambiguous together.")
    unassigned_reads: int = Field(description="They fit no barcode, and were left out.")
    ambiguous_reads: int = Field(description="They fit several about equally well, and were left out.")
    after_barcodes: list[str] = Field(
        description="For each mate, the bases that follow all barcodes, such as a cut site; empty if there are none."
    )
    barcodes: list[BarcodeReport]
    unknown_barcodes: list[UnknownBarcode] = Field(description="The commonest starts of the unassigned reads.")
