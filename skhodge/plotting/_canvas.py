"""Drawing points, edges and triangles with the same calls in two and three dimensions."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from .._complexes.simplicial import SimplicialComplex
from .._types import Array


class Canvas:
    def __init__(self, complex: SimplicialComplex, ax: Any) -> None:
        points = complex.points
        if points is None or points.shape[1] > 3:
            raise ValueError(
                "Only a complex built on coordinates in 1 to 3 dimensions can be drawn."
            )
        if ax is None:
            projection = "3d" if points.shape[1] == 3 else None
            ax = plt.figure(layout="constrained").add_subplot(projection=projection)
        self.complex, self.ax, self.in_3d = complex, ax, ax.name == "3d"
        if points.shape[1] == 3 and not self.in_3d:
            raise ValueError("A 3-D complex needs ax with projection='3d', or pass points[:, :2].")
        self.points = self.padded(points)

    def padded(self, points: Array) -> Array:
        return np.pad(points, [(0, 0), (0, 2 + self.in_3d - points.shape[1])])

    def draw(
        self, dim: int, color: Any, which: Any = slice(None), size: Any = 1.0, **style: Any
    ) -> Any:
        """Simplices of dimension 0, 1 or 2; `size` scales dots and lines."""
        corners = self.points[self.complex.simplices(dim)[which]]
        if not len(corners):
            return None
        style.setdefault("zorder", 3 - dim)
        if dim == 0:
            style |= {"depthshade": False} if self.in_3d else {}
            return self.ax.scatter(
                *corners[:, 0].T, s=14 * size, color=color, linewidths=0, **style
            )
        if dim == 1:
            lines = Line3DCollection if self.in_3d else LineCollection
            collection = lines(list(corners), colors=color, linewidths=size, **style)
        else:
            faces = Poly3DCollection if self.in_3d else PolyCollection
            collection = faces(list(corners), facecolors=color, **{"linewidths": 0, **style})
        (self.ax.add_collection3d if self.in_3d else self.ax.add_collection)(collection)
        return collection

    def finish(self) -> Any:
        self.ax.autoscale_view()
        if self.in_3d:  # a flat cloud still needs room for its ticks
            limits = np.array([self.ax.get_xlim(), self.ax.get_ylim(), self.ax.get_zlim()])
            spans = np.ptp(limits, axis=1)
            halves = np.maximum(spans, 0.4 * spans.max()) / 2
            x, y, z = limits.mean(axis=1)[:, None] + np.outer(halves, [-1, 1])
            self.ax.set(xlim=x, ylim=y, zlim=z)
            self.ax.locator_params(nbins=4)
        self.ax.set_aspect("equal", adjustable="box")
        return self.ax
