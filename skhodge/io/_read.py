"""Choosing the reader for a file."""

import codecs
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._complexes.given import complex_from_mesh
from .._estimators.surface_sampler import SurfaceSampler
from .._input.cloud import warn_if_colours
from .._input.parameters import as_items, check_choice, check_flag, check_integer, reject
from .._input.periodic import PeriodicCloud
from .._input.roles import check_value_columns
from .._input.typed import check_columns
from .._warnings import warn
from . import _compressed
from ._columns import clouds_from_table
from ._common import OCCUPANCIES, FileProblem, Frame, Options, option, refuse_cloud_column
from ._formats import read_by_format
from ._numpy import MAGIC, read_arrays
from ._table import read_table
from ._text import decode_lines, refuse_cut_number
from ._xyz import has_frames, read_frames

_TEXT = ("", ".txt", ".csv", ".tsv", ".tab", ".dat", ".asc", ".pts", ".xyz", ".extxyz")
# Some of these would pass for a table.
_UNSUPPORTED = re.compile(
    r"\.(mol2|pqr|pdbqt|json|geojson|xml|html?|ya?ml|vt[kpu]|gl(b|tf)|dae|e57|xls[xm]?|ods|"
    r"h5(ad)?|hdf5?|mat|nc|pkl|pickle|pth?|zip|tar|zst|xtc|trr|dcd|shp|feather|tiff?|png|jpe?g)"
)
_SUPPORTED = "the manual's page on files lists the formats"


def read_clouds(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[int | str] | None = None,
    types: bool = False,
    type_column: int | str | None = None,
    value_columns: Sequence[int | str] | None = None,
    cloud_column: int | str | None = None,
    key: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    periodic: bool | None = None,
    occupancy: str | None = None,
    mesh: bool = False,
    sample: int | None = None,
) -> list[Any]:
    """Read the point clouds in a file: NumPy, XYZ, a table, a structure, a mesh or a scan.

    The encoding, delimiter, decimal mark, header and coordinate columns are detected. Where a
    file could be read in two ways, the error names the option that settles it. Text may be
    under gzip, bzip2 or xz, up to 256 MiB expanded. Most structures, meshes, scans and
    Parquet need the ``io`` extra.

    Parameters
    ----------
    path : path-like
        The file.
    columns : sequence of int or str, optional
        The coordinate columns, by header name or by position from 0.
    types : bool, default=False
        Keep each point's type as a last column, as :class:`~skhodge.TypeSelector` reads it.
    type_column : int or str, optional
        The column of types. Giving it implies `types`.
    value_columns : sequence of int or str, optional
        Columns or fields of numbers to keep, in this order, between the coordinates and the type.
    cloud_column : int or str, optional
        A column of a table that says which cloud each row belongs to.
    key : str, optional
        The array of a ``.npz`` file that holds the points.
    delimiter : str, optional
        One character; ``" "`` stands for any run of white space.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The text encoding.
    skip_rows : int, default=0
        Lines to ignore at the top of a text file.
    periodic : bool, optional
        True gives a :class:`~skhodge.PeriodicCloud` wherever the file declares a cell. By default
        a cell is dropped with a warning, and with False in silence. With True a PDB or mmCIF file
        gives its whole cell, and otherwise the listed atoms.
    occupancy : {"likeliest", "filled", "all", "error"}, optional
        For sites that are shared, partly empty or given in alternate locations. ``"likeliest"``
        keeps one atom for each; so does the default, with a warning. ``"filled"`` also drops
        sites that are less than half filled, and ``"all"`` keeps everything listed.
    mesh : bool, default=False
        Give a mesh as a :class:`~skhodge.SimplicialComplex`, on the vertices that it has otherwise.
    sample : int, optional
        Give so many points from a mesh's surface, as :class:`~skhodge.SurfaceSampler` draws them.
        By default a mesh gives its vertices, which say little about a coarse one.

    Returns
    -------
    list of ndarray of shape (n_points, n_coordinates)
        In float64; with `types`, object arrays with one more column.

    Raises
    ------
    ValueError
        With the file's name, the line and the cause.

    Examples
    --------
    >>> from pathlib import Path
    >>> from skhodge.io import read_clouds
    >>> _ = Path("cells.csv").write_text("id;X;Y;type\\n7;0,5;1;T\\n9;2;1,5;B\\n")
    >>> read_clouds("cells.csv")
    [array([[0.5, 1. ],
           [2. , 1.5]])]
    >>> read_clouds("cells.csv", types=True)[0].tolist()
    [[0.5, 1.0, 'T'], [2.0, 1.5, 'B']]
    """
    check_columns(-1 if type_column is None else type_column, columns)
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        reject("delimiter", "one character", delimiter)
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    try:
        codecs.lookup(encoding or "utf-8")
    except (LookupError, TypeError):
        reject("encoding", "the name of a text encoding", encoding)
    options = Options(
        None if columns is None else as_items("columns", columns),
        check_flag("types", types) or type_column is not None,
        type_column,
        cloud_column,
        delimiter,
        decimal,
        check_integer("skip_rows", skip_rows, 0),
        key,
        encoding,
        None if periodic is None else check_flag("periodic", periodic),
        None if occupancy is None else check_choice("occupancy", occupancy, OCCUPANCIES),
        check_flag("mesh", mesh) or sample is not None,
        check_value_columns(value_columns) or (),
    )
    if sample is not None:
        check_integer("sample", sample, 1)
    if options.has_faces and (options.types or value_columns or (mesh and sample)):
        raise ValueError("Give only one of mesh, sample, and types or values.")
    try:
        frames = _read(Path(path), options)
        if options.has_faces:
            return [_surface(frame, sample) for frame in frames]
        clouds = [_periodic(frame, options) if periodic else frame.points for frame in frames]
    except FileProblem as problem:
        where = f", line {problem.line}" if problem.line else ""
        raise ValueError(f"{os.fspath(path)}{where}: {problem}.") from None
    if periodic is None and any(frame.cell for frame in frames):
        options.doubts.append(
            f"its periodic cell was dropped; set {option('periodic')} to keep it, or "
            "periodic=False (--no-periodic) to drop it in silence"
        )
    for doubt in dict.fromkeys(options.doubts):
        warn(f"{os.fspath(path)}: {doubt}.")
    if frames and columns is None and not (options.types or options.value_columns):
        warn_if_colours(frames[0].points, os.fspath(path), f"set {option('columns')} to 0, 1, 2")
    return clouds


def _surface(frame: Frame, n_points: int | None) -> Any:
    if frame.faces is None or not len(frame.faces):
        wanted = option("sample" if n_points else "mesh")
        raise FileProblem(f"it has no faces, so {wanted} does not apply")
    try:
        if n_points is None:
            return complex_from_mesh(frame.points, frame.faces)
        return SurfaceSampler(n_points).transform([(frame.points, frame.faces)])[0]
    except ValueError as error:
        raise FileProblem(str(error).removeprefix("Cloud 0: ").rstrip(".")) from None


def _periodic(frame: Frame, options: Options) -> Any:
    if frame.cell is None:
        return frame.points
    if frame.points.shape[1] - options.types - len(options.value_columns) != len(frame.cell.pbc):
        raise FileProblem(f"its cell has three dimensions, so {option('columns')} must name three")
    try:
        return PeriodicCloud(frame.points, *frame.cell)
    except ValueError as error:
        raise FileProblem(" ".join(str(error).rstrip(".").split())) from None


def _read(path: Path, options: Options) -> list[Frame]:
    content = path.read_bytes()
    path = path.with_suffix("") if path.suffix.lower() in _compressed.SUFFIXES else path
    suffix = path.suffix.lower()
    if _UNSUPPORTED.fullmatch(suffix) and not content.startswith(MAGIC[0]):
        raise FileProblem(f"the {suffix} format is not supported; {_SUPPORTED}")
    content = _compressed.expanded(content)
    if (frames := read_by_format(path, content, options)) is not None:
        return frames
    if content.startswith(MAGIC) or suffix in (".npy", ".npz"):
        return read_arrays(content, options)
    try:
        return _read_text(content, suffix, options)
    except FileProblem as problem:
        if suffix in _TEXT:
            raise
        where = f"line {problem.line}: " if problem.line else ""
        raise FileProblem(
            f"the {suffix} format is not supported, unless it is XYZ or a table, and as such it "
            f"cannot be read ({where}{problem})"
        ) from None


def _read_text(content: bytes, suffix: str, options: Options) -> list[Frame]:
    lines, guessed = decode_lines(content, options.encoding)
    lines, is_xyz = lines[options.skip_rows :], suffix in (".xyz", ".extxyz")
    if has_frames(lines, is_xyz):
        refuse_cloud_column(options)
        refuse_cut_number(lines)
        frames = read_frames(lines, options)
    else:
        table = read_table(lines, options)
        frames = clouds_from_table(table, options, is_xyz or suffix == ".pts")
    labels = (label for frame in frames for label in frame.points[:, -1])
    if guessed and options.types and not all(str(label).isascii() for label in labels):
        raise FileProblem(f"the types are spelt in an unknown code page; set {option('encoding')}")
    return frames
