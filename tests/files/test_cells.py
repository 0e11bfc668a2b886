"""Tests of `_files.cells`."""

import gzip
import json
import pickle

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from examples import files_rng, refuses_when_cut

from adaptive_cssp import read_matrix, select_columns
from adaptive_cssp.__main__ import main

X = files_rng.poisson(1, (30, 6))
GENES, CELLS = list("ABCDEF"), [f"AAC{i}-1" for i in range(30)]


def write_cells(path, form=sp.csr_matrix, **more):
    obs = pd.DataFrame({"type": pd.Categorical(np.where(X[:, 4] > 0, "T", "B")), "size": X[:, 2] * 2.0}, CELLS)
    anndata.AnnData(
        form and form(X), obs, pd.DataFrame(index=GENES), obsm={"X_pca": X[:, :3] * 9.0}, **more
    ).write_h5ad(path)
    return path


def write_folder(folder, features, name="features", prefix="", packed=False):
    scipy.io.mmwrite(folder / f"{prefix}matrix.mtx", sp.coo_array(X.T))
    (folder / f"{prefix}{name}.tsv").write_text("".join(f"ENSG{j}\t{line}\n" for j, line in enumerate(features)))
    (folder / f"{prefix}barcodes.tsv").write_text("\n".join(CELLS) + "\n")
    for path in list(folder.iterdir()) * packed:
        path.with_name(path.name + ".gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    return folder


class TestAnnData:
    @pytest.mark.parametrize("name", ["cells.h5ad", "cells.h5"])
    @pytest.mark.parametrize("form", [sp.csr_matrix, sp.csc_matrix, np.array])
    def test_x_with_its_names(self, tmp_path, form, name):
        table = read_matrix(path := write_cells(tmp_path / name, form))
        assert np.array_equal(table, X) and sp.issparse(table.values) == (form is not np.array)
        assert (table.column_names, table.row_names, list(table.set_aside)) == (GENES, CELLS, ["type", "size"])
        assert np.array_equal(pickle.loads(pickle.dumps(table)), X)
        refuses_when_cut(path)

    def test_a_large_dense_x_stays_on_disk(self, tmp_path, monkeypatch):
        monkeypatch.setattr("adaptive_cssp._files.cells.LOADED_BYTES", 0)
        table = read_matrix(write_cells(tmp_path / "a.h5ad", np.array))
        assert isinstance(table.values, h5py.Dataset) and list(select_columns(table, 2)) == list(select_columns(X, 2))

    def test_layers_raw_and_embeddings_only_by_name(self, tmp_path):
        raw = {"X": sp.csr_matrix(np.tile(X, 2)), "var": pd.DataFrame(index=list("abcdefghijkl"))}
        path = write_cells(tmp_path / "a.h5ad", layers={"counts": 2 * X}, raw=raw)
        with pytest.warns(UserWarning, match="left out 'counts', 'raw'"):
            assert np.array_equal(read_matrix(path), X)
        assert np.array_equal(read_matrix(path, variable="layers/counts"), 2 * X)
        assert read_matrix(path, variable="raw").column_names[-1] == "l"
        assert read_matrix(path, variable="obsm/X_pca").shape == (30, 3)
        with pytest.raises(ValueError, match="no numeric matrix"):
            read_matrix(write_cells(tmp_path / "b.h5ad", None))

    @pytest.mark.parametrize(("flags", "gene"), [(["--labels", "type"], "E"), (["--target", "size"], "C")])
    def test_the_command_line_takes_outcomes_from_obs(self, tmp_path, capsys, flags, gene):
        assert main(["select", str(write_cells(tmp_path / "a.h5ad")), "-n", "1", "--center", "--json", *flags]) == 0
        assert json.loads(capsys.readouterr().out)["names"] == [gene]

    @pytest.mark.filterwarnings("ignore")
    @pytest.mark.parametrize("name", ["pbmc3k.h5ad", "pbmc68k_reduced.h5ad"])
    def test_real_files(self, data, name):
        table, theirs = read_matrix(data(f"cases/{name}")), anndata.read_h5ad(data(f"cases/{name}"))
        assert np.array_equal(table, theirs.to_df()) and table.column_names == list(theirs.var_names)
        assert table.set_aside == theirs.obs.to_dict("list") and table.row_names == list(theirs.obs_names)


class Test10x:
    @pytest.mark.parametrize("options", [dict(name="genes"), dict(packed=True), dict(prefix="GSM1_", packed=True)])
    def test_a_folder(self, tmp_path, options):
        table = read_matrix(write_folder(tmp_path, GENES, **options))
        assert np.array_equal(table, X) and sp.issparse(table.values)
        assert (table.column_names, table.row_names) == (GENES, CELLS)

    def test_other_features_and_shared_symbols(self, tmp_path):
        write_folder(
            tmp_path, [f"{symbol}\tGene Expression" for symbol in ("A", "NA", "A", "B")] + ["CD3\tAntibody Capture"] * 2
        )
        with pytest.warns(UserWarning, match="Antibody Capture|share a symbol"):
            assert read_matrix(tmp_path).column_names == ["A", "NA", "A-1", "B"]
            assert np.array_equal(read_matrix(tmp_path, variable="Antibody Capture"), X[:, 4:])
        with pytest.warns(UserWarning, match="pass its folder"):
            assert np.array_equal(read_matrix(tmp_path / "matrix.mtx"), X.T)

    def test_parts_that_do_not_fit(self, tmp_path):
        with pytest.raises(ValueError, match="do not belong together"):
            read_matrix(write_folder(tmp_path, GENES[:5]))
        with pytest.raises(ValueError, match="several matrix files"):
            read_matrix(write_folder(tmp_path, GENES, prefix="other_"))

    def test_an_input_is_never_overwritten(self, tmp_path):
        assert (
            main(["select", str(write_folder(tmp_path, GENES)), "-n", "1", "--out", str(tmp_path / "barcodes.tsv")])
            == 1
        )

    @pytest.mark.parametrize("version", [2, 3])
    def test_hdf5(self, tmp_path, version):
        S = sp.csc_array(X.T)
        with h5py.File(path := tmp_path / "filtered.h5", "w") as file:
            group = file.create_group("matrix" if version == 3 else "GRCh38")
            group.update({part: getattr(S, part).astype("u4") for part in ("data", "indices", "indptr")})
            group.update(shape=np.array(S.shape, "u8"), barcodes=np.array(CELLS, "S"))
            group["features/name" if version == 3 else "gene_names"] = np.array(GENES, "S")
            if version == 3:
                group["features/feature_type"] = np.array(["Gene Expression"] * 6, "S")
        table = read_matrix(path)
        assert np.array_equal(table, X) and (table.column_names, table.row_names) == (GENES, CELLS)
