"""The tools of the studies."""

import time

import numpy as np

from studies.generated import planted_populations
from studies.kept import code_of, kept
from studies.measuring import race, watch


def test_time_and_memory_are_measured():
    assert 8e6 <= watch(lambda: np.ones(10**6).sum())[2] < 9e6
    assert race({"nap": lambda: time.sleep(0.02)}, turns=3, pause=0)["nap"][1] >= 0.02


def test_planted_populations_stand_out():
    sigma = np.linalg.svd(planted_populations(100, 3000, populations=4), compute_uv=False)
    assert sigma[3] > 1.2 * sigma[4]


def test_a_result_is_kept_until_its_inputs_change(tmp_path):
    answers = [kept(tmp_path / "kept.json", "sum", size, lambda run=run: run) for run, size in enumerate([5, 5, 6])]
    assert answers == [0, 0, 2] and len(code_of("_paper/runs", "bounds")) == 2
