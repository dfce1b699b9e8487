"""A gzip file's text in order, from spans that the file's readers inflate ahead.

Spans are a short cut only. At anything odd, the plain inflater takes over, and it alone words the errors.
"""

import threading
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.reads.sources import CHANGED, CHUNK_BYTES, FileSource, Source
from bubblecall.engine.reads.spans.checksum import Checksum
from bubblecall.engine.reads.spans.cutting import SPAN_BYTES, Begun, BgzfCutter, Cutter
from bubblecall.engine.reads.spans.inflating import MOST_TEXT_BYTES, Inflated, IrregularError, reuse_text_memory
from bubblecall.engine.reads.spans.splicing import WINDOW_BYTES

THREAD_BYTES = 5 * MOST_TEXT_BYTES  # a span inflated twice and resolved, and those that wait to be read

_CUTTERS = {"gzip": Cutter, "bgzf": BgzfCutter}
_LEAST_SPANS = 4  # the first and the last gain nothing
_MOST_JOINED_SPANS = 4  # where no place to cut is found, or a false one


@dataclass(frozen=True)
class _Handover:
    """What a span needs of those before it."""

    position: int  # the bit that they reached
    window: bytes


@dataclass(frozen=True)
class _Text:
    inflated: Inflated
    checksums: list[Checksum]  # of the head, and of each later member
    stop: int


@dataclass(frozen=True)
class _Span:
    number: int
    before: Future[_Handover]
    after: Future[_Handover]
    text: Future[_Text]


class SpanSource:
    """One thread at a time reads it. Any may `work_ahead` meanwhile."""

    def __init__(self, file: FileSource, cutter: Cutter, plain: Source) -> None:
        """`plain` inflates the same file, and is still at its start."""
        reuse_text_memory()
        self._file, self._cutter, self._plain = file, cutter, plain
        self._claiming, self._leading, self._claimed = threading.Lock(), threading.Lock(), 0
        self._spans: deque[_Span] = deque()
        self._newest: Future[_Handover] = Future()
        self._newest.set_result(_Handover(0, b""))
        self._unread: deque[U8] = deque()
        self._member = self._all = Checksum()  # of the text that has been in `_unread`
        self._span_text_bytes = MOST_TEXT_BYTES  # on average, so far
        self._abandoned = False

    @classmethod
    def of(cls, file: FileSource, compression: str, plain: Source) -> "SpanSource | None":
        """None for other compressions, small files, and pipes, which have no size."""
        kind = _CUTTERS.get(compression)
        return cls(file, cutter, plain) if kind and (cutter := kind(file)).spans >= _LEAST_SPANS else None

    def work_ahead(self, readers: int, block_bytes: int) -> None:
        """Inflate spans before they are asked for, up to about a block's worth for each thread that reads this file."""
        spans = -(-block_bytes // self._span_text_bytes)
        if readers >= self._cutter.sharing_readers:
            for _ in range(spans):
                if span := self._claim(readers * spans):
                    self._work_on(span, alone=False)
        elif readers > 1 and self._leading.acquire(blocking=False):
            self._lead(readers * spans + 2)
            self._leading.release()
        elif readers > 1:
            for later in range(spans):
                self._cutter.start_of(self._claimed + 1 + later)  # which spares the leader the search

    def _lead(self, most_ahead: int) -> None:
        """With few readers, one inflates span after span for as long as the others keep up."""
        span = self._claim(most_ahead)
        while span:
            following = self._claim(most_ahead)  # before a reader that finds nothing ready could
            self._work_on(span, alone=True)
            span = following or self._claim(most_ahead)

    def readinto(self, buffer: memoryview) -> int:
        while not (self._unread or self._abandoned):
            try:
                if not self._take_span():
                    return 0
            except IrregularError:
                self._abandon()
        if self._abandoned:
            return self._plain.readinto(buffer)
        text = self._unread.popleft()
        size = min(len(text), len(buffer))
        np.frombuffer(buffer, np.uint8)[:size] = text[:size]  # NumPy copies without the GIL
        if size < len(text):
            self._unread.appendleft(text[size:])
        return size

    def _claim(self, most_ahead: int) -> _Span | None:
        with self._claiming:
            if self._abandoned or len(self._spans) >= most_ahead or self._claimed == self._cutter.spans:
                return None
            span = _Span(self._claimed, self._newest, Future(), Future())
            self._spans.append(span)
            self._claimed, self._newest = self._claimed + 1, span.after
            return span

    def _work_on(self, span: _Span, *, alone: bool) -> None:
        """A failure passes to every later span, and is raised when the reader gets there."""
        try:
            inflated, stop = self._inflate(span, alone)
            span.text.set_result(_Text(inflated, list(map(Checksum.of, [inflated.head, *inflated.later])), stop))
        except BaseException as error:
            for future in (span.after, span.text):
                if not future.done():
                    future.set_exception(error)

    def _inflate(self, span: _Span, alone: bool) -> tuple[Inflated, int]:
        start, stop = self._cutter.start_of(span.number), self._cutter.start_of(span.number + 1)
        if start is not None and stop is not None:
            with suppress(IrregularError):
                begun = self._cutter.begin(start, stop, blind=not (alone or span.before.done()))
                before = span.before.result()
                if start == before.position:
                    return _finish(span, begun, before, stop), stop
        before = span.before.result()
        inflated, stop = self._inflate_from(before, span.number)
        span.after.set_result(_handover(before, inflated, stop))
        return inflated, stop

    def _inflate_from(self, before: _Handover, number: int) -> tuple[Inflated, int]:
        """Up to the first later span that really starts where it seems to."""
        for later in range(number + 1, min(number + _MOST_JOINED_SPANS, self._cutter.spans) + 1):
            if (stop := self._cutter.start_of(later)) is None:
                continue
            if stop <= before.position:  # an earlier span went on through this one
                return Inflated(np.empty(0, np.uint8), None, []), before.position
            with suppress(IrregularError):
                return self._cutter.begin(before.position, stop).resolved(before.window), stop
        raise IrregularError

    def _take_span(self) -> bool:
        """False at the end of the file."""
        if span := self._claim(1):
            self._work_on(span, alone=True)
        if not self._spans:
            return False
        span = self._spans.popleft()
        text = span.text.result()
        member, trailer = self._member + text.checksums[0], text.inflated.trailer
        if trailer is not None and trailer != member.as_trailer():
            raise IrregularError
        self._member = text.checksums[-1] if text.inflated.later else member
        self._all = sum(text.checksums, self._all)
        self._unread += filter(len, [text.inflated.head, *text.inflated.later])
        self._file.consumed = text.stop // 8
        self._span_text_bytes = max(self._all.size // (span.number + 1), SPAN_BYTES)
        return True

    def _abandon(self) -> None:
        """Bring the plain inflater to where the spans got."""
        with self._claiming:
            self._abandoned = True
            self._spans.clear()
        self._file.consumed = 0
        skipped, chunk = Checksum(), np.empty(CHUNK_BYTES, np.uint8)
        while skipped.size < self._all.size and (
            size := self._plain.readinto(chunk.data[: self._all.size - skipped.size])
        ):
            skipped += Checksum.of(chunk[:size])
        if skipped != self._all:
            raise InputError(CHANGED)


def _finish(span: _Span, begun: Begun, before: _Handover, stop: int) -> Inflated:
    """The next span waits for this one's end only."""
    span.after.set_result(_handover(before, begun.resolved(before.window, only_end=True), stop))
    return begun.resolved(before.window)


def _handover(before: _Handover, inflated: Inflated, stop: int) -> _Handover:
    last = inflated.later[-1] if inflated.later else inflated.head
    return _Handover(stop, (before.window + last[-WINDOW_BYTES:].tobytes())[-WINDOW_BYTES:])
