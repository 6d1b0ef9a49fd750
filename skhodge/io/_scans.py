"""LAS and LAZ, through laspy."""

import io

import numpy as np

from ._common import Frame, Options, require_count
from ._frames import frame_of, library


def read_las(content: bytes, options: Options) -> list[Frame]:
    laspy = library("laspy")
    with laspy.open(io.BytesIO(content)) as file:
        promised = file.header.point_count
        if file.header.are_points_compressed and not laspy.LazBackend.detect_available():
            library("lazrs", "a compressed scan")
        scan = file.read()
    require_count(len(scan.points), promised, "points")
    kept = ~np.asarray(scan.withheld, bool)
    if not kept.all():
        options.doubts.append(f"{(~kept).sum():,} points are marked as withheld, and were dropped")
    names = scan.point_format.dimension_names if options.types or options.value_columns else ()
    fields = {name: np.asarray(scan[name])[kept] for name in names}
    return [frame_of(scan.xyz[kept], options, fields.get("classification"), fields=fields)]
