"""Drawing points, edges and triangles with the same calls in two and three dimensions."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from .._complexes.geometry import Torus
from .._complexes.simplicial import SimplicialComplex, snapshot_of
from .._types import Array


class Canvas:
    def __init__(self, complex: SimplicialComplex, ax: Any) -> None:
        points = complex.points
        if points is None or points.shape[1] > 3:
            raise ValueError(
                "Only a complex built on coordinates (points=) in 1 to 3 dimensions can be drawn."
            )
        if ax is None:
            projection = "3d" if points.shape[1] == 3 else None
            ax = plt.figure(layout="constrained").add_subplot(projection=projection)
        self.complex, self.ax, self.in_3d = complex, ax, ax.name == "3d"
        if points.shape[1] == 3 and not self.in_3d:
            raise ValueError("A 3-D complex needs ax with projection='3d', or pass points[:, :2].")
        geometry = snapshot_of(complex).geometry
        self.torus = geometry if isinstance(geometry, Torus) else None
        self.points = self.placed(points)
        if self.torus is not None:
            self._outline(self.torus.cell[self.torus.pbc] / self.torus.unit)

    def placed(self, points: Array) -> Array:
        """Inside the cell if there is one, and with as many coordinates as the axes have."""
        if self.torus is not None:
            vectors = self.torus.cell[self.torus.pbc] / self.torus.unit
            points = points - np.floor(points @ np.linalg.pinv(vectors) + 1e-9) @ vectors
        return self.padded(points)

    def corners(self, simplices: Array) -> Array:
        """A simplex that crosses the cell's boundary is drawn whole, from its first vertex."""
        if self.torus is None:
            return self.points[simplices]
        firsts = simplices[:, 0].repeat(simplices.shape[1])
        steps = self.padded(self.torus.vectors(firsts, simplices.ravel()) / self.torus.step)
        return (self.points[firsts] + steps).reshape(*simplices.shape, self.points.shape[1])

    def _outline(self, vectors: Array) -> None:
        for corner in np.ndindex(*[2] * len(vectors)):
            for vector in vectors[np.equal(corner, 0)]:
                ends = self.padded(np.array(corner) @ vectors + np.outer([0, 1], vector))
                self.ax.plot(*ends.T, color="0.3", linestyle="--", linewidth=0.9, label="_cell")

    def padded(self, points: Array) -> Array:
        return np.pad(points, [(0, 0), (0, 2 + self.in_3d - points.shape[1])])

    def draw(
        self, dim: int, color: Any, which: Any = slice(None), size: Any = 1.0, **style: Any
    ) -> Any:
        """Simplices of dimension 0, 1 or 2; `size` scales dots and lines."""
        corners = self.corners(self.complex.simplices(dim)[which])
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

    def colour_bar(self, scale: Any, label: str) -> None:
        place = self.ax.inset_axes((1.15, 0.2, 0.03, 0.6) if self.in_3d else (1.03, 0, 0.03, 1))
        self.ax.figure.colorbar(scale, cax=place, label=label)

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
