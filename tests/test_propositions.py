"""The paper's propositions, on generated complexes."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import skhodge as sh

from .reference import COMPLEXES, STARS

degrees = st.integers(0, 2)
forms = st.sampled_from(["chain", "cochain"])


@st.composite
def complexes(draw, kinds=COMPLEXES):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    dim = draw(st.integers(1, 4))
    points, witnesses = (rng.uniform(size=(rng.integers(3, 11), dim)) for _ in range(2))
    if draw(st.booleans()):  # ties, duplicates and flat simplices
        points = np.round(3 * points) / 3
    return sh.build_complex(
        points,
        rng.uniform(0.3, 0.8),
        3,
        complex_type=draw(st.sampled_from(kinds)),
        witnesses=witnesses if draw(st.booleans()) else None,
        flag_order=draw(st.integers(1, 3)),
    )


@given(complexes(), degrees)
def test_the_boundary_of_a_boundary_is_zero(complex, k):
    assert not (complex.boundary(k) @ complex.boundary(k + 1)).toarray().any()


@given(complexes(), degrees, st.sampled_from(STARS), forms)
def test_self_adjoint_and_semidefinite(complex, k, star, form):
    operator = sh.hodge_laplacian(complex, k, star=star, form=form, symmetric=False).toarray()
    weighted = sh.star_weights(complex, k, star=star)[:, None] * operator
    rounding = 1e-12 * np.abs(weighted).max(initial=0)
    assert_allclose(weighted, weighted.T, atol=rounding)
    assert (np.linalg.eigvalsh(weighted) >= -rounding).all()


@given(complexes(), degrees, forms)
def test_the_kernel_has_dimension_beta_under_every_star(complex, k, form):
    for star in STARS:
        # Mild regularisers, so that the matrix's own kernel can be counted in float64.
        options = {"star": star, "form": form, "eta": 0.1, "delta": 0.1}
        values = np.linalg.eigvalsh(sh.hodge_laplacian(complex, k, **options).toarray())
        assert np.count_nonzero(values < 1e-9) == complex.betti(k)
        assert_allclose(sh.hodge_eigenvalues(complex, k, **options), values, atol=1e-9)
        assert np.count_nonzero(sh.hodge_eigenvalues(complex, k, star=star) == 0) == complex.betti(
            k
        )


@given(complexes(), degrees, st.sampled_from([10, 0.1, 1e-4, 1e-200]))
def test_the_decay_rate_is_squeezed(complex, k, t):
    rate, at_t = sh.decay_rate(complex, k), -t * sh.soft_support(complex, k, t, log=True)
    n_witnesses = len(complex.points if complex.witnesses is None else complex.witnesses)
    assert (at_t <= rate + 1e-12).all()
    assert (at_t >= rate - t * np.log(n_witnesses) - 1e-12).all()


@given(complexes(["dowker_rips"]), st.integers(0, 3))
def test_the_decay_rate_separates_flagified_simplices(complex, k):
    rate, witnessed = sh.decay_rate(complex, k), sh.witness_mass(complex, k) > 0
    assert (rate[witnessed] <= (k + 1) * complex.eps**2).all()
    assert (rate[~witnessed] > complex.eps**2).all()
