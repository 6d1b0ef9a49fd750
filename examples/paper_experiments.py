"""The four experiments of Chen and Wilcox, with their printed values beside ours."""

import numpy as np

import skhodge as sh


def compare(what, paper, ours):
    print(f"  {what}")
    print("    paper:", paper)
    print("    ours: ", ", ".join(f"{value:.5g}" for value in np.atleast_1d(ours)))


height = np.sqrt(3) / 2

print("1. The same barcode, different spectra")
path, tripod = [[0, 0], [1, 0], [2, 0], [3, 0]], [[0, 0], [1, 0], [-0.5, height], [-0.5, -height]]
compare("L0 of the path", "0, 0.586, 2, 3.414", sh.hodge_spectrum(path, 1.05, 0))
compare("L0 of the three-legged star", "0, 1, 1, 4", sh.hodge_spectrum(tripod, 1.05, 0))

print("2. One complex, three stars")
angles = 2 * np.pi * np.arange(6) / 6
ellipse = sh.build_complex(np.column_stack([1.5 * np.cos(angles), 0.7 * np.sin(angles)]), 1.7)
compare("simplices", "6, 8, 2", ellipse.counts)
compare("Betti numbers", "1, 1", ellipse.betti_numbers()[:2])
for star, paper in [
    ("identity", "0, 1, 3, 3, 4, 5"),
    ("volume", "0, 0.748, 2.687, 3.111, 3.696, 4.020"),
    ("soft_witness", "0, 3.590, 5.865, 8.797, 25.680, 32.201"),
]:
    compare(f"L0, {star}", paper, sh.hodge_eigenvalues(ellipse, 0, star=star))

print("3. Soft witness support under flagification")
corners = np.array([[0, 0], [1, 0], [0.5, height]])
midpoints = (corners + np.roll(corners, -1, axis=0)) / 2
hollow = sh.build_complex(corners, 0.51, witnesses=midpoints, complex_type="dowker")
filled = sh.build_complex(corners, 0.51, witnesses=midpoints, complex_type="dowker_rips")
constants = {"t": 0.2, "eta": 1e-8, "delta": 1e-8}
for dim, name, paper in [
    (1, "edge", "1, 0.5, 0.470, 0.0956, 0.0956"),
    (2, "triangle", "0, 1.25, 1.030, 0.00579, 0.0134"),
]:
    columns = [
        sh.witness_mass(filled, dim),
        sh.decay_rate(filled, dim),
        -0.2 * sh.soft_support(filled, dim, t=0.2, log=True),
        sh.soft_support(filled, dim, t=0.2),
        sh.star_weights(filled, dim, star="soft_witness", **constants),
    ]
    compare(f"{name}: witnesses, D*, -t log s_t, s_t, w", paper, [column[0] for column in columns])
for complex, star, paper in [
    (hollow, "witness", "0, 6, 6"),
    (filled, "witness", "6, 6, 1.30e+08"),
    (filled, "soft_witness", "18.73, 18.73, 21.43"),
]:
    compare(
        f"L1, {complex.complex_type}, {star}",
        paper,
        sh.hodge_eigenvalues(complex, 1, star=star, **constants),
    )

print("4. A tetrahedron")
tetrahedron = sh.build_complex(np.vstack([np.zeros(3), np.eye(3)]), 1.5, max_dim=3)
compare("simplices", "4, 6, 4, 1", tetrahedron.counts)
for degree, star, paper in [
    (2, "volume", "7.727, 8.828, 8.828, 14.196"),
    (2, "soft_witness", "3.740, 5.806, 5.806, 8.064"),
    (3, "volume", "14.196"),
]:
    compare(f"L{degree}, {star}", paper, sh.hodge_eigenvalues(tetrahedron, degree, star=star))
