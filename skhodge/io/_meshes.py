"""The vertices of meshes as they are listed, and on request their faces.

trimesh reads PLY and STL. It would regroup the vertices of OBJ, and knows OFF in three dimensions
only, so those two lists of numbers are read here.
"""

import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import Array
from ._common import FileProblem, Frame, Options, require_count
from ._frames import frame_of, library, measured
from ._text import Line, numbers_in, text_lines, without_comments

_PLY_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4"}
_PLY_TYPES |= {"uint": "u4", "float": "f4", "double": "f8"}


def _frames(
    points: Array,
    faces: Callable[[], Any],
    options: Options,
    fields: dict[str, Array] | None = None,
) -> list[Frame]:
    if options.has_faces:  # no vertex may be dropped, since the faces count them
        return [frame_of(points, options)._replace(faces=faces())]
    kept = measured(points, options)
    fields = {name: values[kept] for name, values in (fields or {}).items()}
    return [frame_of(points[kept], options, fields=fields)]


def _read_obj(content: bytes, options: Options) -> list[Frame]:
    lines = without_comments(text_lines(content, options))
    vertices = [line for line in lines if line.text.split(None, 1)[0] == "v"]
    points = numbers_in(vertices, range(1, 4), missing=True)
    return _frames(points, lambda: _obj_faces(lines), options)


def _obj_faces(lines: list[Line]) -> list[list[int]]:
    """Indices start at 1, or count back from the latest vertex."""
    faces, count = [], 0
    for line in lines:
        keyword, *corners = line.text.split()
        count += keyword == "v"
        if keyword == "f":
            indices = _indices([corner.partition("/")[0] for corner in corners], line)
            faces.append([index + count if index < 0 else index - 1 for index in indices])
    return faces


def _off_faces(lines: list[Line]) -> list[list[int]]:
    """Each line has the number of corners, the corners, and perhaps a colour."""
    faces = []
    for line in lines:
        fields = line.text.split()
        [size] = _indices(fields[:1], line)
        if len(fields) <= size:
            raise FileProblem(f"the face promises {size} corners", line.number)
        faces.append(_indices(fields[1 : 1 + size], line))
    return faces


def _indices(fields: list[str], line: Line) -> list[int]:
    try:
        return [int(field) for field in fields]
    except ValueError:
        raise FileProblem("a face must list whole numbers", line.number) from None


def _read_off(content: bytes, options: Options) -> list[Frame]:
    lines = without_comments(text_lines(content, options))
    keyword = re.match(r"(?:ST)?[CN]{0,2}(4?)(n?)OFF|", lines[0].text)
    assert keyword is not None
    if "BINARY" in lines[0].text:
        raise FileProblem("binary OFF is not supported")
    is_homogeneous, has_dimension = bool(keyword[1]), bool(keyword[2])
    counts, start = lines[0].text[keyword.end() :].split(), 1
    while len(counts) < 2 + has_dimension:
        counts, start = counts + lines[start].text.split(), start + 1
    dim = int(counts.pop(0)) if has_dimension else 3
    n_vertices, n_faces = map(int, counts[:2])
    promised = n_vertices + n_faces
    require_count(len(lines[start:][:promised]), promised, "vertices and faces")
    table = numbers_in(lines[start : start + n_vertices], range(dim + is_homogeneous), missing=True)
    points = table[:, :-1] / table[:, -1:] if is_homogeneous else table
    return _frames(points, lambda: _off_faces(lines[start + n_vertices :][:n_faces]), options)


def _by_trimesh(content: bytes, kind: str) -> tuple[Array, Array]:
    settings = {"process": False, "skip_materials": True, "fix_texture": False}
    loaded: Any = library("trimesh").load(io.BytesIO(content), kind, **settings)
    parts = loaded.geometry.values() if hasattr(loaded, "geometry") else [loaded]
    points, faces = np.empty((0, 3)), np.empty((0, 3), np.intp)
    for part in parts:
        own = np.reshape(getattr(part, "faces", faces[:0]), (-1, 3))
        faces = np.vstack([faces, own + len(points)])
        points = np.vstack([points, part.vertices])
    return points, faces


def _read_stl(content: bytes, options: Options) -> list[Frame]:
    promised = int.from_bytes(content[80:84], "little")
    if len(content) != 84 + 50 * promised and b"endsolid" not in content[-1000:].lower():
        library("trimesh")
        raise FileProblem("it is cut short: it has neither endsolid nor the size that it promises")
    points, faces = _by_trimesh(content, "stl")  # it lists a vertex anew for each triangle
    _, first, copy = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    places = first.argsort().argsort()[copy.ravel()]
    return _frames(points[np.sort(first)], lambda: places[faces], options)


def _read_ply(content: bytes, options: Options) -> list[Frame]:
    content = content.removeprefix(b"\xef\xbb\xbf")
    head, body = re.split(rb"end_header[ \t]*\r?\n", content, maxsplit=1)
    header = head.decode("ascii", "replace")
    counts = {name: int(n) for name, n in re.findall(r"(?m)^element +(\S+) +(\d+)", header)}
    if "format ascii" in header:
        promised = sum(counts.values())
        require_count(len(body.strip().splitlines()[:promised]), promised, "lines of elements")
    points, faces = _by_trimesh(content, "ply")
    require_count(len(points), counts.get("vertex", 0), "vertices")
    has_fields = options.type_column is not None or options.value_columns
    fields = _ply_fields(header, body, len(points)) if has_fields else None
    return _frames(points, lambda: faces, options, fields)


def _ply_fields(header: str, body: bytes, count: int) -> dict[str, Array]:
    """The properties of the vertices, which trimesh does not make public."""
    first = re.split(r"(?m)^element +", header)[1]
    properties = re.findall(r"(?m)^property +(\S+) +(\S+)", first)
    if not first.startswith("vertex") or any(kind == "list" for kind, _ in properties):
        raise FileProblem(
            "its vertices can have types or values only if they come first and hold no list"
        )
    layout = np.dtype([(name, _PLY_TYPES.get(kind, kind)) for kind, name in properties])
    if "format ascii" in header:
        table = np.loadtxt(body.strip().splitlines()[:count], layout, ndmin=1)
    else:
        table = np.frombuffer(body, layout.newbyteorder(">" if "big_e" in header else "<"), count)
    return {name: table[name] for _, name in properties}


READERS = {"ply": _read_ply, "obj": _read_obj, "stl": _read_stl, "off": _read_off}
