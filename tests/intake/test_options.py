"""Tests of `_intake.options`."""

import pytest

from adaptive_cssp._intake.options import need

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.usefixtures("run_on_samples")
def test_a_broken_extra_shows_its_own_error(tmp_path, monkeypatch):
    (tmp_path / "broken_parser.py").write_text("from os import no_such_name")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match="It is installed.*no_such_name"):
        need("broken_parser", "zarr", "Reading")
