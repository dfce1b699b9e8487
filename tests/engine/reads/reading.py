"""Read files through the engine, and say in plain Python what should come out."""

import random
import struct
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from bubblecall.engine import ReadFile
from bubblecall.engine.reads.library import FileAsGiven
from bubblecall.engine.reads.stream import BlockBuffers, ReadStream
from tests.simulate import genome

K = 21
PIECE = 65_536


@dataclass
class Result:
    codes: bytes
    report: object
    notices: dict


def read(path, block_bytes=1 << 16, threads=1, quality_offset="auto", assembly=False, in_spans=True):
    def work(stream):
        buffers, blocks = BlockBuffers(block_bytes), {}
        while block := stream.next_block(buffers):
            blocks[block.index] = codes = block.codes.tobytes()
            *reads, rest = codes.split(b"\xff")
            assert (block.reads, rest) == (len(reads), b"")
            assert len(codes) <= buffers.max_codes
        return blocks

    options = {"quality_offset": quality_offset, "in_spans": in_spans}
    with ReadStream(ReadFile(path=path), kmer_size=K, **options) as stream:
        with ThreadPoolExecutor(threads) as pool:
            blocks = {index: codes for found in pool.map(work, [stream] * threads) for index, codes in found.items()}
        assert stream.fraction_read == 1
        notices = {notice.code: notice.message for notice in FileAsGiven(stream, assembly=assembly).notices()}
        return Result(b"".join(blocks[index] for index in range(len(blocks))), stream.report(), notices)


def coded(records, offset=33):
    """The codes of (sequence, qualities or None) pairs."""
    out = bytearray()
    for sequence, qualities in records:
        phreds = [62] * len(sequence) if qualities is None else [min(61, max(0, ord(q) - offset)) for q in qualities]
        bases = ["ACGT".find(base) for base in sequence.upper().replace("U", "T")]
        codes = bytes(0xFC if base < 0 else phred * 4 + base for base, phred in zip(bases, phreds, strict=True))
        while len(codes) > PIECE:
            out += codes[:PIECE] + b"\xff"
            codes = codes[PIECE - (K - 1) :]
        out += codes + b"\xff"
    return bytes(out)


def random_records(count, lengths=(100,), seed=1, qualities="#+5>@CFI"):
    rng = random.Random(seed)
    sizes = [rng.choice(lengths) for _ in range(count)]
    return [(genome(rng, size), "".join(rng.choices(qualities, k=size))) for size in sizes]


def without_qualities(records):
    return [(sequence, None) for sequence, _ in records]


def as_text(records, width=None, newline="\n", plus="", gap="", name="r"):
    def wrapped(line):
        return "\n".join(line[at : at + width] for at in range(0, len(line), width)) if width else line

    texts = [
        f">{name}{number} x\n{wrapped(sequence)}\n"
        if qualities is None
        else f"@{name}{number} x\n{wrapped(sequence)}\n+{plus.format(number)}\n{wrapped(qualities)}\n"
        for number, (sequence, qualities) in enumerate(records)
    ]
    return gap.join(texts).replace("\n", newline).encode()


def bgzf(data, block_bytes=1000):
    """With the empty block that ends the file."""
    out = b""
    for chunk in [*(data[at : at + block_bytes] for at in range(0, len(data), block_bytes)), b""]:
        body = zlib.compress(chunk, wbits=-15) + struct.pack("<II", zlib.crc32(chunk), len(chunk))
        out += b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 17) + body
    return out
