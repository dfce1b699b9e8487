"""Write libraries of mates, and read back the molecules that the engine would store."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from bubblecall.engine import Parameters, ReadFile
from bubblecall.engine.reads.first_reads import letters_of
from bubblecall.engine.reads.library import opened_library
from bubblecall.engine.reads.stream import BlockBuffers
from bubblecall.engine.runtime.run import Input
from tests.simulate import genome, reverse_complement

TRUSEQ = ("AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT")


@dataclass
class Prepared:
    codes: bytes
    reports: list
    notices: dict

    @property
    def molecules(self):
        """A tuple of one read's letters, or two."""
        return [
            tuple(letters_of(read).decode() for read in molecule.split(b"\xfe"))
            for molecule in self.codes.split(b"\xff")[:-1]
        ]


def prepared(*paths, block_bytes=1 << 16, threads=1, assembly=False, in_spans=False):
    def work(library):
        buffers, blocks = BlockBuffers(block_bytes), {}
        while block := library.next_block(buffers):
            blocks[block.index] = codes = block.codes.tobytes()
            assert codes.endswith(b"\xff") and block.reads == len(re.findall(b"[\xfe\xff]", codes))
        return blocks

    item = Input([ReadFile(path=path) for path in paths], assembly, 0, "")
    with opened_library(item, Parameters(), paths[0].parent, prepared=True, in_spans=in_spans) as library:
        with ThreadPoolExecutor(threads) as pool:
            blocks = {index: codes for found in pool.map(work, [library] * threads) for index, codes in found.items()}
        assert library.fraction_read == 1
        codes = b"".join(blocks[index] for index in range(len(blocks)))
        return Prepared(codes, library.reports(), {notice.code: notice.message for notice in library.notices()})


def fastq(names, reads, quality="I"):
    """A base in lower case is poor."""
    lines = (re.sub("[a-z]", "#", re.sub("[A-Z]", quality, read)) for read in reads)
    return "".join(map("@{}\n{}\n+\n{}\n".format, names, reads, lines)).encode()


def write_mates(folder, pairs, stem="a", quality="I"):
    paths = [folder / f"{stem}_R{mate}.fq" for mate in (1, 2)]
    for mate, path in enumerate(paths):
        names = [f"m{number}/{mate + 1}" for number in range(len(pairs))]
        path.write_bytes(fastq(names, [pair[mate] for pair in pairs], quality))
    return paths


def sequenced(insert, adapters=TRUSEQ, length=100):
    """As a two-colour machine reads it: past the adapter come a few A, and then darkness."""
    strands = (insert, reverse_complement(insert))
    return tuple(
        (strand + adapter + "A" * 8 + "G" * length)[:length] for strand, adapter in zip(strands, adapters, strict=True)
    )


def long_inserts(rng, count, length=100):
    """Pairs with nothing to trim. Reads end in T, as no dark tail does."""
    return [tuple(genome(rng, length - 4) + "TTTT" for _ in range(2)) for _ in range(count)]
