"""A gzip file inflated in spans on several threads, against zlib and against one thread."""

import bz2
import gzip
import os
import random
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import pairwise

import pytest
from isal import igzip

from bubblecall.engine import InputError
from bubblecall.engine.reads.compression import compression_of, decompressed
from bubblecall.engine.reads.sources import FileSource, read_some
from bubblecall.engine.reads.spans import cutting, inflating
from bubblecall.engine.reads.spans.block_starts import find_block_start
from bubblecall.engine.reads.spans.inflating import IrregularError
from bubblecall.engine.reads.spans.source import SpanSource
from tests.engine.reads.reading import as_text, bgzf, coded, random_records, read

RECORDS = random_records(3000)
TEXT = as_text(RECORDS)
# Every byte value, with matches at every distance.
BINARY = bytes(random.Random(1).choices(range(256), range(1, 257), k=30_000))
BINARY += b"".join(BINARY[at : at + 9] for at in random.Random(2).choices(range(30_000), k=40_000))


@pytest.fixture(autouse=True)
def small_spans(monkeypatch):
    monkeypatch.setattr(cutting, "SPAN_BYTES", 8192)
    monkeypatch.setattr(cutting, "_SEARCH_BYTES", 4096)


def packed(text, level=6, memory=4, strategy=zlib.Z_DEFAULT_STRATEGY, flush=zlib.Z_NO_FLUSH):
    """A small `memory` gives short blocks."""
    packer = zlib.compressobj(level, zlib.DEFLATED, 31, memory, strategy)
    parts = [packer.compress(text[at : at + 50_000]) + packer.flush(flush) for at in range(0, len(text), 50_000)]
    return b"".join(parts) + packer.flush()


REGULAR = {
    "fast": lambda text: packed(text, 1),
    "best": lambda text: packed(text, 9),
    "no matches": lambda text: packed(text, strategy=zlib.Z_HUFFMAN_ONLY),
    "flushed as by pigz": lambda text: packed(text, flush=zlib.Z_SYNC_FLUSH),
    "blocks longer than a span": lambda text: packed(text, memory=7),
    "members": lambda text: b"".join(packed(text[at : at + 70_001]) for at in range(0, len(text), 70_001)),
    "empty members": lambda text: packed(b"") + packed(text[:99_999]) + packed(b"") + packed(text[99_999:]),
    "a stored member": lambda text: packed(text[:99_999]) + packed(text[99_999:110_000], 0) + packed(text[110_000:]),
    "bgzf": lambda text: bgzf(text, 5000),
}
IRREGULAR = {
    "stored": lambda text: packed(text, 0),
    "fixed codes": lambda text: packed(text, strategy=zlib.Z_FIXED),
    "few blocks": lambda text: igzip.compress(text, 0),
    "zero padding": lambda text: packed(text) + bytes(100),
    "tiny members": lambda text: (
        packed(text[:99_999]) + b"".join(packed(text[at : at + 50]) for at in range(99_999, len(text), 50))
    ),
    "bgzf, then gzip": lambda text: bgzf(text[:99_999]) + packed(text[99_999:]),
}


def through_spans(path, readers=6):
    """The text, and whether the plain inflater had to take over."""
    with closing(FileSource(path)) as file, ThreadPoolExecutor(5) as pool:
        compression, over = compression_of(path.read_bytes()[:16]), threading.Event()
        plain = decompressed(file, compression)
        source = SpanSource.of(file, compression, plain)

        def help_out():
            while not over.wait(0.0001):
                source.work_ahead(readers, 3 << 20)

        helping = [pool.submit(help_out) for _ in range(readers - 1)]
        try:
            text = b"".join(iter(lambda: read_some(source, 7777), b""))
        finally:
            over.set()
        for each in helping:
            each.result()
        return text, plain._reader.tell() > 0


@pytest.mark.parametrize("text", [TEXT, BINARY], ids=["reads", "binary"])
def test_spans_inflated_without_their_windows_resolve_to_the_text(saved, text):
    with closing(FileSource(saved(packed(text, flush=zlib.Z_SYNC_FLUSH, memory=3)))) as file:
        cutter = cutting.Cutter(file)
        cuts = [cut for span in range(cutter.spans + 1) if (cut := cutter.start_of(span)) is not None]
        done = cutter.begin(0, cuts[1]).resolved(b"").later[0].tobytes()
        for start, stop in pairwise(cuts[1:]):
            window = done[-32768:]
            head = cutter.begin(start, stop, blind=True).resolved(window).head.tobytes()
            assert head == cutter.begin(start, stop).resolved(window).head.tobytes()
            done += head
    assert done == text
    assert len({cut % 8 for cut in cuts}) >= 6


def test_block_starts_are_found_to_the_bit():
    packer = zlib.compressobj(wbits=-15)
    block = packer.compress(TEXT[:20_000]) + packer.flush(zlib.Z_SYNC_FLUSH)
    rng = random.Random(3)
    for start in [*range(70), *rng.sample(range(100_000), 30)]:
        bits = int.from_bytes(block, "little") << start | rng.getrandbits(start)
        assert find_block_start(bits.to_bytes(len(block) + start // 8 + 1, "little")) == start
    assert find_block_start(rng.randbytes(100_000)) is None
    assert find_block_start(b"") is None


def test_a_span_that_stops_inside_a_block_is_found_out(saved):
    with closing(FileSource(saved(packed(TEXT)))) as file:
        cutter = cutting.Cutter(file)
        for error in [*range(-60, -15), *range(16, 60)]:
            for span in (0, 1):
                with pytest.raises(IrregularError):
                    cutter.begin(cutter.start_of(span), cutter.start_of(span + 1) + error).resolved(b"")


@pytest.mark.parametrize("readers", [1, 2, 3, 6])
@pytest.mark.parametrize("form", REGULAR)
def test_usual_files_are_read_in_spans_to_their_end(saved, form, readers):
    assert through_spans(saved(REGULAR[form](TEXT)), readers) == (TEXT, False)


@pytest.mark.parametrize("form", IRREGULAR)
def test_the_plain_inflater_takes_over_odd_files(saved, form):
    assert through_spans(saved(IRREGULAR[form](TEXT))) == (TEXT, True)


@pytest.mark.parametrize("compress", [packed, bgzf])
def test_the_plain_inflater_takes_over_where_a_span_holds_too_much(saved, monkeypatch, compress):
    monkeypatch.setattr(inflating, "MOST_TEXT_BYTES", 100_000)
    text = TEXT[:200_000] + b"G" * 1_000_000 + TEXT[200_000:]
    assert through_spans(saved(compress(text))) == (text, True)


def test_false_block_starts_are_passed_over(saved, monkeypatch):
    true_start = cutting.Cutter._start_of
    monkeypatch.setattr(
        cutting.Cutter, "_start_of", lambda self, span: true_start(self, span) + 11 * (span in (1, 5, 6))
    )
    assert through_spans(saved(packed(TEXT))) == (TEXT, False)


@pytest.mark.parametrize("threads", [2, 6])
@pytest.mark.parametrize("form", ["fast", "members", "bgzf"])
def test_many_threads_read_the_same_blocks(saved, form, threads):
    assert read(saved(REGULAR[form](TEXT)), 10_000, threads).codes == coded(RECORDS)


@pytest.mark.parametrize("form", ["fast", "members", "bgzf"])
def test_damage_gets_the_message_that_the_plain_inflater_gives(saved, form):
    data, rng = REGULAR[form](TEXT), random.Random(4)
    places = [*rng.sample(range(100, len(data) - 50), 8), len(data) - 7, len(data) - 2]
    flipped = [data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :] for at in places]
    for damaged in [*flipped, *(data[:at] for at in places), data + b"junk", data[:-28]]:
        messages = []
        for threads, in_spans in [(1, False), (2, True), (6, True)]:
            with pytest.raises(InputError) as refusal:
                read(saved(damaged), 10_000, threads, in_spans=in_spans)
            messages.append(str(refusal.value))
        assert len(set(messages)) == 1


def test_small_files_and_other_compressions_keep_to_the_plain_inflater(saved):
    for data in [gzip.compress(TEXT[:1000]), bz2.compress(TEXT)]:
        with closing(FileSource(saved(data))) as file:
            assert SpanSource.of(file, compression_of(data), file) is None


def test_a_file_that_shrinks_while_it_is_read_is_refused(saved):
    path = saved(packed(TEXT))
    with closing(FileSource(path)) as file:
        source = SpanSource.of(file, "gzip", decompressed(file, "gzip"))
        os.truncate(path, 50_000)
        with pytest.raises(InputError, match="changed while it was being read"):
            list(iter(lambda: read_some(source), b""))
