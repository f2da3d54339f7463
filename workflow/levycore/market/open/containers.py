"""Streams of a file's bytes: decompressed, counted against the size limit, and closed after use."""

import bz2
import gzip
import io
import lzma
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import pyarrow as pa

from levycore.market.options import DataError

START_BYTES = 512
DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}


def require_size(source: str, size: float, limit_gb: float) -> None:
    if size > limit_gb * 1e9:
        raise DataError(
            f"{source} holds {size / 1e9:.3g} GB or more once unpacked, and the limit is "
            f"{limit_gb:g} GB a file. Raise `max_input_gb`."
        )


class _Limited(io.RawIOBase):
    """A stream that raises once it has given more than `limit_gb`.

    Packed files do not state their size, so it is counted as they are read.
    """

    def __init__(self, source: str, stream: IO[bytes], limit_gb: float) -> None:
        self.source = source
        self.stream = stream
        self.limit_gb = limit_gb
        self.size = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self.stream.read(len(buffer))
        self.size += len(data)
        require_size(self.source, self.size, self.limit_gb)
        buffer[: len(data)] = data
        return len(data)


def limited(source: str, stream: IO[bytes], limit_gb: float) -> io.BufferedReader:
    return io.BufferedReader(_Limited(source, stream, limit_gb))


def first_bytes(stream: io.BufferedReader) -> bytes:
    return stream.peek(START_BYTES)[:START_BYTES]


def decompressed(
    source: str, stream: io.BufferedReader, limit_gb: float
) -> io.BufferedReader | None:
    """The stream decompressed, or None if it is not compressed."""
    for mark, decompressor in DECOMPRESSORS.items():
        if first_bytes(stream).startswith(mark):
            return limited(source, decompressor(stream), limit_gb)
    return None


@contextmanager
def seekable(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """The stream itself if it can seek, or else a copy in a temporary file.

    Some formats keep their index at the end, so a packed one must first be unpacked.
    """
    if stream.seekable():
        yield stream
    else:
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(stream, copy)
            copy.seek(0)
            yield copy
