"""Expanding gzip, bzip2 and xz, up to a limit."""

import importlib
import io
import re

from ._common import FileProblem

MOST_BYTES = 2**28
SUFFIXES = (".gz", ".bz2", ".xz")
_MODULES = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8)": "bz2", rb"\xfd7zXZ\x00": "lzma"}


def expanded(content: bytes) -> bytes:
    """The content itself if it is not compressed."""
    module = next((name for magic, name in _MODULES.items() if re.match(magic, content)), None)
    if module is None:
        return content
    try:  # imported here, since Python can be built without any of them
        with importlib.import_module(module).open(io.BytesIO(content)) as file:
            content = file.read(MOST_BYTES + 1)
    except Exception as error:  # each module has errors of its own
        raise FileProblem(f"it cannot be expanded as {module} ({error})") from None
    if len(content) > MOST_BYTES:
        raise FileProblem(
            f"it expands to more than the limit of {MOST_BYTES >> 20} MiB; if you trust it, "
            "decompress it first"
        )
    return bytes(content)
