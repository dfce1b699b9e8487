"""Tell from its first bytes what a file holds, and what to do if that is not reads."""

import re
from typing import Literal

from bubblecall.engine.model.errors import InputError

Format = Literal["fasta", "fastq", "sam", "bam", "cram", "empty"]

PROTEIN = "this is protein sequence; Bubblecall needs DNA or RNA reads"
COLOUR_SPACE = "these are SOLiD colour-space reads; Bubblecall needs reads written as bases"
BASES_AS_EQUALS = (
    "its bases are written as = where they match a reference genome, which it needs in order to be read; "
    "restore them from the original reads, or from that genome"
)
CRAM = re.compile(rb"CRAM[\x01-\x04]")
_SAM_RECORD = rb"[^@\s]+\t\d+\t\S+\t\d+\t\d+\t[\d*]\S*\t\S+\t\d+\t-?\d+\t"  # up to its bases
_SAM = re.compile(rb"@(HD|SQ|RG|PG)\t[A-Z]{2}:|@CO\t.*\n@|" + _SAM_RECORD)
_SIGNAL = "this is raw instrument data ({}); call its bases first, and give the FASTQ files"

_IMPOSTORS = {
    rb"PK(\x03\x04|\x05\x06|\x07\x08)": (
        "this is a zip archive (or an Office file); give it among the reads, or unpack it"
    ),
    rb"Rar!\x1a|7z\xbc\xaf": "this is a RAR or 7-Zip archive; unpack it and give the read files",
    rb"(?s).{257}ustar(\x0000|  \x00)": "this is a tar archive; give it among the reads, or unpack it with `tar -xf`",
    rb"NCBI(\.sra|nenc)": "this is an SRA archive; convert it with `fasterq-dump` and give the FASTQ files",
    rb"(?i)\s*<(!doctype|html|head|body|\?xml|!--)": (
        "this is a web page (HTML or XML), probably saved by a download that failed; fetch the reads again"
    ),
    rb"version https://git-lfs": "this is a Git LFS pointer; fetch the reads with `git lfs pull`",
    rb"##fileformat=VCF|BCF\x02": "this is a file of variants (VCF or BCF); give the reads instead",
    rb"LOCUS  |ID   ": "this is a GenBank or EMBL record; save it as FASTA",
    rb"%PDF|\{\\rtf|\xd0\xcf\x11\xe0": "this is a document (PDF, RTF or Office); save sequences as plain FASTA text",
    rb"\x00\x05\x16\x07": "this is macOS's hidden companion of a file; give the one whose name lacks the leading ._",
    rb"\x89HDF": _SIGNAL.format("FAST5 or other HDF5"),
    rb"\x8bPOD": _SIGNAL.format("POD5"),
    rb"ABIF|\.sff": _SIGNAL.format("AB1 or SFF"),
    rb"\s*(#.*\n)*[>@].*\r?\n[ACGT](?=\.*[0-3])[0-3.]{10}": COLOUR_SPACE,
    rb"(?i)\s*+(?![>@]).*\.(f(ast)?[aq]|fna|bam)(\.\w+)?\s*(\n|$)": (
        "this is a list of files; give it as a sample sheet, or as a file of files (--fof)"
    ),
}
_FIRST_SEQUENCE = re.compile(rb"\s*>[^\r\n]*([^>@+]*)")
_AMINO_ACIDS_ONLY = b"EFILPQ"


def format_of(head: bytes) -> Format:
    """`head` is the start of the decompressed, decoded content."""
    if head.startswith(b"BAM\x01"):
        return "bam"
    if CRAM.match(head):
        return "cram"
    if _SAM.match(head):
        return "sam"
    for pattern, advice in _IMPOSTORS.items():
        if re.match(pattern, head[:4096]):
            raise InputError(advice)
    if fasta := _FIRST_SEQUENCE.match(head):
        letters = fasta[1].upper()
        if sum(map(letters.count, _AMINO_ACIDS_ONLY)) > len(letters) / 10:  # a third of a typical protein
            raise InputError(PROTEIN, record=1, damaged=False)
        return "fasta"
    text = head.lstrip()
    if text.startswith(b"@"):
        return "fastq"
    if not text:
        return "empty"
    start = repr(text.splitlines()[0][:30])[1:]
    raise InputError(f"this is not FASTA, FASTQ or BAM: it starts with {start}, where a record starts with > or @")
