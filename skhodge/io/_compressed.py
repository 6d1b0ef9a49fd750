"""Expanding gzip, bzip2 and xz, up to a limit."""

import importlib
import io
import re
from typing import Any

from ._common import FileProblem

MOST_BYTES = 2**28  # a small file must not be able to fill the memory
_CHUNK = 2**16
SUFFIXES = (".gz", ".bz2", ".xz")
_MODULES = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8)": "bz2", rb"\xfd7zXZ\x00": "lzma"}


def expanded(content: bytes) -> bytes:
    """The content itself if it is not compressed."""
    module = next((name for magic, name in _MODULES.items() if re.match(magic, content)), None)
    if module is None:
        return content
    try:  # imported here, since Python can be built without any of them
        content = _streams(importlib.import_module(module), content)
    except Exception as error:  # each module has errors of its own
        raise FileProblem(f"it cannot be expanded as {module} ({error})") from None
    if len(content) > MOST_BYTES:
        raise FileProblem(
            f"it expands to more than the limit of {MOST_BYTES >> 20} MiB; if you trust it, "
            "decompress it first"
        )
    return bytes(content)


def _streams(module: Any, content: bytes) -> bytes:
    """The files of bz2 and lzma would take a later stream that is damaged for the end."""
    source = io.BytesIO(content)
    if module.__name__ == "gzip":
        return bytes(module.open(source).read(MOST_BYTES + 1))
    new = module.BZ2Decompressor if module.__name__ == "bz2" else module.LZMADecompressor
    result, stream, rest = bytearray(), new(), b""
    while len(result) <= MOST_BYTES and (chunk := rest or source.read(_CHUNK)):
        if stream.eof:
            if not (chunk := chunk.lstrip(b"\0")):  # padding
                rest = b""
                continue
            stream = new()
        result += stream.decompress(chunk, MOST_BYTES + 1 - len(result))
        rest = stream.unused_data
    if not stream.eof and len(result) <= MOST_BYTES:
        raise EOFError("it is cut short")
    return bytes(result)
