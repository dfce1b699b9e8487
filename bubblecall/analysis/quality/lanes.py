"""What splitting a lane came to, in words."""

from bubblecall.engine.model.lanes import LaneReport


def lane_sentence(lane: LaneReport) -> str:
    reads = [each.reads for each in lane.barcodes]
    by = f"{len(reads):,} barcodes, with {min(reads):,} to {max(reads):,} reads each" if reads[1:] else "1 barcode"
    return (
        f"Split {' and '.join(lane.files)} by {by}. Of its {lane.reads:,} reads, {lane.unassigned_reads:,} fit no "
        f"barcode and {lane.ambiguous_reads:,} fit several."
    )
