"""Tests of `_matrix.sparse`."""

import numpy as np
import pytest
import scipy.sparse as sp

from adaptive_cssp._matrix.sparse import Sparse


@pytest.mark.parametrize("kind", ["f4", "i2", "c16"])
def test_sparse_panels_agree_with_the_dense_matrix(monkeypatch, kind):
    monkeypatch.setattr("adaptive_cssp._matrix.sparse.PANEL_SIZE", (500, 2**24))
    rng = np.random.default_rng(0)
    X = (rng.integers(1, 9, (1500, 1500)) * (rng.random((1500, 1500)) < np.linspace(0, 1, 1500) ** 1.3)).astype(kind)
    A = Sparse.of(sp.csr_array(X)).subtract_means(means := X.mean(axis=0, dtype=np.result_type(X, float)))
    Y = rng.normal(size=(1500, 40))
    assert len(A.panels) == 3 and np.allclose(A.norms2, (abs(X - means) ** 2).sum(axis=0))
    assert np.allclose(A.left_multiply(Y), Y.T @ (X - means)) and np.allclose(A.matmat(Y), (X - means) @ Y)
