"""The files of single-cell biology, earth science and genetics, each against what its own library makes of it."""

import gzip
import json
import pickle
import struct
import zlib

import anndata
import cyvcf2
import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
import xarray as xr

from adaptive_cssp import read_matrix, select_columns
from adaptive_cssp.__main__ import main

RNG = np.random.default_rng(0)
X = RNG.poisson(1, (30, 6))
GENES, CELLS = list("ABCDEF"), [f"AAC{i}-1" for i in range(30)]


def refuses_when_cut(path, share=0.7):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match="truncated"):
        read_matrix(path)


def write_cells(path, form=sp.csr_matrix, **more):
    obs = pd.DataFrame({"type": pd.Categorical(np.where(X[:, 4] > 0, "T", "B")), "size": X[:, 2] * 2.0}, CELLS)
    anndata.AnnData(
        form and form(X), obs, pd.DataFrame(index=GENES), obsm={"X_pca": X[:, :3] * 9.0}, **more
    ).write_h5ad(path)
    return path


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


def write_folder(folder, features, name="features", prefix="", packed=False):
    scipy.io.mmwrite(folder / f"{prefix}matrix.mtx", sp.coo_array(X.T))
    (folder / f"{prefix}{name}.tsv").write_text("".join(f"ENSG{j}\t{line}\n" for j, line in enumerate(features)))
    (folder / f"{prefix}barcodes.tsv").write_text("\n".join(CELLS) + "\n")
    for path in list(folder.iterdir()) * packed:
        path.with_name(path.name + ".gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    return folder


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


SEA = xr.DataArray(
    RNG.normal(size=(50, 3, 4)).round(2) * np.where(np.eye(3, 4), np.nan, 1),
    {"time": pd.date_range("2000", periods=50), "lat": [1.5, 2.5, 3.5], "lon": [10, 20, 30, 40]},
    name="sst",
)


@pytest.mark.filterwarnings("ignore:.*left out")
class TestNetCDF:
    @pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"])
    @pytest.mark.parametrize("unlimited", [[], ["time"]])
    def test_packed_values_beside_a_mask(self, tmp_path, format, unlimited):
        encoding = {"sst": dict(dtype="i2", scale_factor=0.01, add_offset=1.0, _FillValue=-9999)}
        data = xr.Dataset({"sst": SEA, "mask": SEA[0].drop_vars("time") * 0})
        data.to_netcdf(
            path := tmp_path / "a.nc", format=format, engine="netcdf4", encoding=encoding, unlimited_dims=unlimited
        )
        table, theirs = read_matrix(path), SEA.stack(cell=["lat", "lon"]).dropna("cell")
        assert np.allclose(table, theirs) and table.column_names == theirs.get_index("cell").tolist()
        xr.testing.assert_allclose(select_columns(table, 9).reconstruct(SEA), SEA)
        refuses_when_cut(path)

    def test_two_fields_need_a_choice(self, tmp_path):
        xr.Dataset({"sst": SEA, "wind": 2 * SEA}).to_netcdf(path := tmp_path / "a.nc")
        with pytest.raises(ValueError, match="variable="):
            read_matrix(path)
        assert np.allclose(read_matrix(path, variable="wind"), 2 * read_matrix(path, variable="sst").values)

    def test_months_and_unwritten_values(self, tmp_path):
        with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
            file.createDimension("time", 3), file.createDimension("x", 2)
            file.createVariable("time", "f4", "time").units = "months since 1970-01-01"
            file["time"][:] = [0, 1, 2]
            file.createVariable("v", "f4", ("time", "x"))[:2] = 1
        assert np.array_equal(read_matrix(path), [[1, 1], [1, 1], [np.nan] * 2], equal_nan=True)

    @pytest.mark.parametrize("suffix", ["csv", "xlsx"])
    def test_from_the_command_line(self, tmp_path, suffix):
        SEA.to_netcdf(path := tmp_path / "a.nc")
        kept, saved, whole = (str(tmp_path / name) for name in (f"kept.{suffix}", "saved.npz", "whole.npy"))
        assert main(["select", str(path), "-n", "9", "--json", "--out", kept, "--save", saved]) == 0
        assert main(["reconstruct", saved, kept, "--out", whole]) == 0
        assert np.allclose(np.load(whole), read_matrix(path))

    def test_a_real_file(self, data):
        with netCDF4.Dataset(data("cases/ostia_monthly.nc")) as file:
            theirs = np.ma.compress_cols(file["surface_temperature"][:].reshape(54, -1))
        assert np.array_equal(read_matrix(data("cases/ostia_monthly.nc")), theirs)


HEADER = "##fileformat=VCFv4.2\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b c\n"
RECORDS = {
    "chr1 1 rs1 A G . PASS . GT:DP 0/0:5 0|1:7 1|1": ("rs1", [0, 1, 2]),
    "chr1 2 . A G,T . q10 . GT 1/2 0/2 ./.": ("chr1:2", [2, 1, np.nan]),
    "chr1 3 . A G . . . GT ./1 . 0/.": None,
    "chr1 4 . A G . . . DP 1 2 3": None,
    "chr1 5 rs5 A G . . . GT 0/1/1/1 0/0/0/0 0/1": ("chr1:5:A:G", [3, 0, 1]),
    "chr1 5 rs5 A C . . . GT 0/0 0/0 0/1": ("chr1:5:A:C", [0, 0, 1]),
    "chrX 6 . A G . . . GT 1 0/1 0": ("chrX:6", [1, 1, 0]),
    "chrX 7 . A . . . . GT 0 . 0": ("chrX:7", [0, np.nan, 0]),
}
VCF = (HEADER + "\n".join(RECORDS) + "\n").replace(" ", "\t").encode()


def bgzip(*pieces):
    def block(data):
        body = zlib.compress(data, wbits=-15)
        sizes = struct.pack("<H", len(body) + 25), struct.pack("<II", zlib.crc32(data), len(data))
        return bytes.fromhex("1f8b08040000000000ff060042430200") + sizes[0] + body + sizes[1]

    return b"".join(map(block, pieces))


@pytest.mark.filterwarnings("ignore:.*without any call")
class TestVCF:
    @pytest.mark.parametrize(
        "content", [VCF, VCF.replace(b"\n", b"\r\n"), gzip.compress(VCF), bgzip(VCF, b"")], ids=range(4)
    )
    @pytest.mark.slow
    def test_every_kind_of_call(self, tmp_path, capfd, content):
        (path := tmp_path / "a.vcf.gz").write_bytes(content)
        table, (names, columns) = read_matrix(path), zip(*filter(None, RECORDS.values()))
        assert np.array_equal(table, np.transpose(columns), equal_nan=True) and table.values.nbytes == 18
        assert (table.column_names, table.row_names) == (list(names), list("abc")) and "2 variant(s)" in table.notes[0]
        assert np.array_equal(pickle.loads(pickle.dumps(table)), table, equal_nan=True)
        assert read_matrix(path, chromosome="X").column_names == ["chrX:6", "chrX:7"] and not capfd.readouterr().err
        with pytest.raises(ValueError, match="the file has 'chr1', 'chrX'"):
            read_matrix(path, chromosome=2)

    @pytest.mark.parametrize(
        ("content", "cause"),
        [
            (bgzip(VCF), "truncated"),
            (gzip.compress(VCF)[:-9], "truncated"),
            (VCF[:-5], "truncated"),
            (VCF.replace(b"0/0:5", b"0/x:5"), "corrupt"),
            (VCF.replace(b"0/0:5", b"0/2:5"), "does not list"),
            (VCF.split(b"chr1")[0], "no genotypes"),
            (VCF.split(b"\tFORMAT")[0] + b"\n", "no people"),
            (b"BEGIN:VCARD\n", "does not start"),
        ],
        ids=range(8),
    )
    def test_damage(self, tmp_path, content, cause):
        (path := tmp_path / "a.vcf").write_bytes(content)
        with pytest.raises(ValueError, match=cause):
            read_matrix(path)

    def test_bcf(self, tmp_path):
        declared = b'##contig=<ID=chr1>\n##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n#CHROM'
        (tmp_path / "a.vcf").write_bytes(
            HEADER.replace(" ", "\t").encode().replace(b"#CHROM", declared)
            + b"\t".join(b"chr1 2 . A G . . . GT 0/1 ./. 1\n".split(b" "))
        )
        parser = cyvcf2.VCF(str(tmp_path / "a.vcf"))
        writer = cyvcf2.Writer(str(tmp_path / "a.bcf"), parser, mode="wb")
        writer.write_record(next(parser))
        writer.close()
        assert np.array_equal(read_matrix(tmp_path / "a.bcf"), [[1], [np.nan], [1]], equal_nan=True)

    @pytest.mark.parametrize("name", ["seldin.aisnp.1kg.vcf", "hapmap_exome_chr22.vcf.gz"])
    def test_real_files(self, data, name):
        calls = np.array([record.genotypes for record in cyvcf2.VCF(str(data(f"cases/{name}")))])[..., :2]
        theirs = np.where((calls < 0).any(axis=2), np.nan, (calls > 0).sum(axis=2)).T
        assert np.array_equal(read_matrix(data(f"cases/{name}")), theirs, equal_nan=True)
