"""Every number in the paper's experiments, to the digits that it prints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skhodge as sh

ROOT3 = np.sqrt(3)
PATH = [(0, 0), (1, 0), (2, 0), (3, 0)]
TRIPOD = [(0, 0), (1, 0), (-0.5, ROOT3 / 2), (-0.5, -ROOT3 / 2)]
ELLIPSE = [(1.5 * np.cos(a), 0.7 * np.sin(a)) for a in 2 * np.pi * np.arange(6) / 6]
TRIANGLE = [(0, 0), (1, 0), (0.5, ROOT3 / 2)]
MIDPOINTS = [(0.5, 0), (0.75, ROOT3 / 4), (0.25, ROOT3 / 4)]
TETRAHEDRON = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]


def three_digits(values):
    return [float(f"{value:.3g}") for value in values]


@pytest.mark.parametrize(
    ("points", "expected"), [(PATH, [0, 0.586, 2, 3.414]), (TRIPOD, [0, 1, 1, 4])]
)
def test_same_barcode_different_spectrum(points, expected):
    complex = sh.build_complex(points, 1.05)
    assert complex.counts == (4, 3, 0)
    assert complex.betti_numbers() == (1, 0, 0)
    assert_allclose(complex.births(1), 1)
    assert complex.at(0.999).betti(0) == 4
    assert_allclose(sh.hodge_spectrum(points, 1.05, 0), expected, atol=5e-4)


@pytest.mark.parametrize(
    ("star", "expected"),
    [
        ("identity", [0, 1, 3, 3, 4, 5]),
        ("volume", [0, 0.748, 2.687, 3.111, 3.696, 4.020]),
        ("soft_witness", [0, 3.590, 5.865, 8.797, 25.680, 32.201]),
    ],
)
def test_one_complex_under_three_stars(star, expected):
    complex = sh.build_complex(ELLIPSE, 1.7)
    assert complex.counts == (6, 8, 2)
    assert complex.betti_numbers()[:2] == (1, 1)
    assert_allclose(sh.hodge_spectrum(ELLIPSE, 1.7, 0, star=star), expected, atol=5e-4)
    assert np.count_nonzero(sh.hodge_spectrum(ELLIPSE, 1.7, 1, star=star) == 0) == 1


@pytest.mark.parametrize(
    ("dim", "witnesses", "rate", "rate_at_t", "support", "weight"),
    [(1, 1, 0.5, 0.470, 9.56e-2, 9.56e-2), (2, 0, 1.25, 1.030, 5.79e-3, 1.34e-2)],
)
def test_table_of_witness_separation(dim, witnesses, rate, rate_at_t, support, weight):
    complex = sh.build_complex(TRIANGLE, 0.51, complex_type="dowker_rips", witnesses=MIDPOINTS)
    assert complex.counts == (3, 3, 1)
    assert set(sh.witness_mass(complex, dim)) == {witnesses}
    assert_allclose(sh.decay_rate(complex, dim), rate)
    assert_allclose(-0.2 * sh.soft_support(complex, dim, 0.2, log=True), rate_at_t, atol=5e-4)
    assert set(three_digits(sh.soft_support(complex, dim, 0.2))) == {support}
    weights = sh.star_weights(complex, dim, star="soft_witness", t=0.2, delta=1e-8)
    assert set(three_digits(weights)) == {weight}


def test_spectral_effect_of_flagification():
    def spectrum(complex_type, star):
        options = {"witnesses": MIDPOINTS, "t": 0.2, "delta": 1e-8}
        return sh.hodge_spectrum(TRIANGLE, 0.51, 1, star=star, complex_type=complex_type, **options)

    assert three_digits(spectrum("dowker", "witness")) == [0, 6, 6]
    assert three_digits(spectrum("dowker_rips", "witness")) == [6, 6, 1.30e8]
    assert_allclose(spectrum("dowker_rips", "soft_witness"), [18.73, 18.73, 21.43], atol=5e-3)


@pytest.mark.parametrize(
    ("star", "degree", "expected"),
    [
        ("volume", 2, [7.727, 8.828, 8.828, 14.196]),
        ("soft_witness", 2, [3.740, 5.806, 5.806, 8.064]),
        ("volume", 3, [14.196]),
    ],
)
def test_tetrahedron(star, degree, expected):
    assert sh.build_complex(TETRAHEDRON, 1.5, 3).counts == (4, 6, 4, 1)
    assert_allclose(
        sh.hodge_spectrum(TETRAHEDRON, 1.5, degree, star=star, max_dim=3), expected, atol=5e-4
    )
