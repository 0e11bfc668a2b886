"""Every method and backend is right on any matrix."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from common import WAYS, check, dense, every_way, genotypes, peak_memory, select, with_spectrum

from adaptive_cssp import select_rows


def awkward():
    rng = np.random.default_rng(0)
    X, low = rng.normal(size=(14, 22)), rng.normal(size=(20, 3)) @ rng.normal(size=(3, 30))
    wide = rng.normal(size=(70, 1100)) * (rng.random((70, 1100)) < 0.1)
    yield from {
        "wide": (X, 6),
        "tall": (X.T, 6),
        "very tall": (rng.normal(size=(300, 9)), 5),
        "all columns": (X, 22),
        "strided": (X[::2, ::-1], 5),
        "one row": (X[:1], 3),
        "one column": (X[:, :1], 1),
        "one entry": (X[:1, :1], 1),
        "zero": (np.zeros((5, 8)), 4),
        "low rank": (low, 9),
        "very tall, low rank": (np.tile(low[:, :8], (9, 1)), 6),
        "zero columns": (X * (np.arange(22) % 5 == 0), 8),
        "copies": (np.tile(X[:, :4], 5), 7),
        "graded columns": (X * np.logspace(0, -40, 22), 12),
        "identity": (np.eye(9), 4),
        "bool": (X > 0, 5),
        "int8": ((40 * X).astype(np.int8), 5),
        "uint64": (abs(1e18 * X).astype(np.uint64), 5),
        "float16": (X.astype(np.float16), 5),
        "long double": (X.astype(np.longdouble), 5),
        "big-endian": (X.astype(">f4"), 5),
        "complex": (X + 1j * X[::-1] ** 2, 6),
        "complex64": ((X + 1j * X[::-1] ** 2).astype(np.complex64), 6),
        "complex, very tall": (with_spectrum(0.1 ** np.arange(8), 200, complex_=True).T, 5),
        "list": (X.tolist(), 4),
        "hilbert": (scipy.linalg.hilbert(30), 6),
        "steep": (with_spectrum(0.5 ** np.arange(40), 90), 25),
        "sparse, shortlisted": (sp.csr_array(wide), 20),
        "sparse, beyond the rank": (sp.csr_array(wide * (np.arange(70) < 4)[:, None]), 9),
        "sparse complex": (sp.csc_array(wide + 1j * wide[::-1]), 12),
        "sparse zero": (sp.csr_array((80, 1000)), 3),
        "sparse tall": (sp.csr_array(wide.T), 10),
    }.items()


def large():
    "Just large enough for stripes, shortlists and single precision."
    rng, flat = np.random.default_rng(1), np.arange(1, 151) ** -0.4
    base = with_spectrum(flat, 3600)
    yield from {
        "flat": lambda: base,
        "square": lambda: rng.normal(size=(730, 730)),
        "complex": lambda: with_spectrum(flat, 3600, complex_=True),
        "steep": lambda: with_spectrum(0.5 ** np.arange(150), 3600),
        "steep and square": lambda: scipy.linalg.hilbert(730) + 1e-8 * rng.normal(size=(730, 730)),
        "large mean": lambda: base + 1e3,
        "one huge column": lambda: base * np.where(np.arange(3600) == 7, 1e7, 1),
        "rank 5": lambda: base[:, :5] @ base[:5],
        "12 distinct columns": lambda: np.tile(base[:, :12], 300),
        "mostly zero columns": lambda: base * (np.arange(3600) % 400 == 0),
    }.items()


@pytest.mark.parametrize("A, count", [pytest.param(*case, id=name) for name, case in awkward()])
@pytest.mark.sweep
def test_awkward_matrices(A, count):
    before = dense(A).copy()
    for way in WAYS:
        check(select(way, A, count), A, count)
    assert np.array_equal(dense(A), before)


@pytest.mark.parametrize("make", [pytest.param(make, id=name) for name, make in large()])
@pytest.mark.slow
def test_large_awkward_matrices(make):
    A, errors = make(), {}
    for way in WAYS:
        if way != "backend volume":
            check(selection := select(way, A, 24), A, 24)
            errors[way] = selection.relative_error
    assert errors["auto"] <= min(errors.values()) * 1.002 + 1e-13
    assert errors["fast"] <= errors["backend pivoted_qr"] * 1.25 + 1e-13


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("kind", [sp.coo_array, sp.coo_matrix])
@pytest.mark.sweep
def test_every_sparse_format(layout, kind):
    X = np.random.default_rng(0).poisson(0.4, (20, 35))
    for way in ("auto", "backend near_optimal"):
        assert select(way, kind(X).asformat(layout), 6).error == pytest.approx(select(way, X, 6).error)


def test_unsorted_duplicate_entries_are_summed_and_left_alone():
    A = sp.csc_array((np.array([1.0, 2, 3, 4]), np.array([2, 0, 2, 1]), np.array([0, 3, 4])), shape=(3, 2))
    selection = select("auto", A, 1)
    assert A.indices.tolist() == [2, 0, 2, 1] and A.data.tolist() == [1, 2, 3, 4]
    check(selection, A, 1)


@every_way
@pytest.mark.parametrize("factor", [1e200, 1e-200])
def test_scaling(way, factor):
    X = with_spectrum(np.arange(1, 21) ** -0.5, 40)
    plain = select(way, X, 8)
    for A in (X * factor, sp.csr_array(X * factor)):
        scaled = select(way, A, 8)
        assert scaled.relative_error == pytest.approx(plain.relative_error, rel=1e-9)
        assert scaled.error / factor == pytest.approx(plain.error, rel=1e-9)


@pytest.mark.parametrize("way", ["auto", "fast", "backend near_optimal"])
def test_large_matrices_give_the_same_columns_at_any_scale_and_type(way):
    A = genotypes(150, 3600).astype(np.uint8) * 100
    plain = select(way, A.astype(float), 20).indices.tolist()
    for same in (A, A * 1e200, A * 1e-200, A * 1e25):
        assert select(way, same, 20).indices.tolist() == plain


@every_way
def test_same_seed_and_no_global_state(way):
    X, state = with_spectrum(np.arange(1, 21) ** -0.5, 40), np.random.get_state()[1].copy()  # noqa: NPY002
    assert select(way, X, 8).indices.tolist() == select(way, X, 8).indices.tolist()
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@pytest.mark.parametrize("way", ["auto", "backend norm"])
@pytest.mark.parametrize(
    "A, message",
    [
        (np.array([[1, 2], [3, np.nan]]), r"1 missing.*row 1, column 1"),
        (sp.csc_array([[0, 0, np.nan], [np.nan, 1, 0]]), r"2 missing.*row 0, column 2"),
        (np.array([[1, -np.inf], [3, 4]]), r"infinite.*row 0, column 1"),
        (sp.csr_array([[0, 1], [np.inf, 1]]), r"infinite.*row 1, column 0"),
        (np.array([[1, complex(0, np.inf)]]), r"infinite.*row 0, column 1"),
        (np.zeros((0, 4)), r"empty.*\(0, 4\)"),
        (np.zeros(4), r"2-D.*\(4,\)"),
        (np.zeros((2, 2, 2)), "2-D"),
        (sp.coo_array(np.ones(3)), "2-D"),
        ([[1, 2], [3]], "one length"),
        (np.array([["a", "b"]]), "numeric"),
        ("data.csv", "read_matrix"),
        (None, "not NoneType"),
    ],
)
def test_bad_matrices(way, A, message):
    with pytest.raises((ValueError, TypeError), match=message):
        select(way, A, 1)


@every_way
class TestFaultsOfPeers:
    def test_ones(self, way):
        selection = select(way, np.ones((10, 2)), 2)
        assert sorted(selection.indices) == [0, 1] and selection.error < 1e-14

    def test_minute_columns(self, way):
        A = np.random.default_rng(0).normal(size=(10, 15))
        A[:, [3, 11]] *= 1e-13
        assert sorted(select(way, A, 15).indices) == list(range(15))

    @pytest.mark.parametrize("features", [4, 12])
    def test_repeated_rows(self, way, features):
        A = np.repeat(np.random.default_rng(0).normal(size=(7, features)), 8, axis=0)
        rows = select(way, A.T, 10).indices if " " in way else select_rows(A, 10, method=way).indices
        assert len(set(rows)) == 10 and sorted(rows[:7] // 8) == list(range(7))

    def test_transposed_and_read_only(self, way):
        A = np.random.default_rng(0).normal(size=(25, 12))
        before = A.copy()
        check(select(way, A.T, 5), before.T, 5)
        A.flags.writeable = False
        check(select(way, A, 5), before, 5)
        assert np.array_equal(A, before)

    def test_too_many(self, way):
        with pytest.raises(ValueError, match=r"\b10\b.*\b6\b"):
            select(way, np.ones((12, 6)), 10)

    def test_uint8(self, way):
        A = np.random.default_rng(0).integers(0, 256, (30, 64), dtype=np.uint8)
        assert select(way, A, 9).indices.tolist() == select(way, A.astype(float), 9).indices.tolist()

    def test_complex(self, way):
        A = with_spectrum(0.8 ** np.arange(20), 30, complex_=True)
        check(selection := select(way, A, 7), A, 7)
        assert np.allclose(selection.coefficients(), np.linalg.pinv(A[:, selection.indices]) @ A)

    @pytest.mark.slow
    def test_float32_is_not_copied(self, way):
        A = np.random.default_rng(0).normal(size=(300, 5000)).astype(np.float32)
        if way == "backend volume":  # an SVD in double precision is what it is for
            check(selection := select(way, A[:40], 10), A[:40], 10)
            assert selection.indices.tolist() == select(way, A[:40].astype(float), 10).indices.tolist()
        else:
            assert peak_memory(lambda: select(way, A, 10)) < 1.5 * A.nbytes
