"""What a gzip member's trailer says of its text, put together from parts of that text."""

from dataclasses import dataclass

from isal import isal_zlib

from bubblecall.engine.lowlevel.arrays import U8


@dataclass(frozen=True)
class Checksum:
    crc: int = 0
    size: int = 0

    @classmethod
    def of(cls, text: U8) -> "Checksum":
        return cls(isal_zlib.crc32(text.data), len(text))

    def __add__(self, later: "Checksum") -> "Checksum":
        return Checksum(isal_zlib.crc32_combine(self.crc, later.crc, later.size), self.size + later.size)

    def as_trailer(self) -> bytes:
        return self.crc.to_bytes(4, "little") + (self.size % 2**32).to_bytes(4, "little")
