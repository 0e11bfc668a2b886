"""Tests of `_files.genotypes`."""

import gzip
import pickle
import shutil
import struct
import sys
import zlib
from pathlib import Path

import cyvcf2
import numpy as np
import pytest
from common import sample

from adaptive_cssp import ColumnSelector, read_matrix, select_columns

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
        table, (names, columns) = read_matrix(path), zip(*filter(None, RECORDS.values()), strict=True)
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


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_vcf_without_installing():
    """In a clone where the package is not installed, a VCF should be read."""
    import os
    import subprocess

    home, file = Path(sys.modules["adaptive_cssp"].__file__).parent.parent, sample("pos_fit.vcf")
    code = f"import adaptive_cssp as ac; ac.read_matrix({str(file.resolve())!r})"
    bare = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    assert subprocess.run([sys.executable, "-c", code], env=bare, cwd=home, capture_output=True).returncode == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_variants_without_names(run_on_samples):
    assert read_matrix("dots.bed").column_names == ["1:10", "1:20", "23:30"]
    run_on_samples("select dots.bed -n 2 --missing mean --save b.npz")
    assert "lacks" in run_on_samples("reconstruct b.npz dots_other.bed --out o.csv")[2]
    old, new = read_matrix("pos_fit.vcf"), read_matrix("pos_new.vcf")
    assert select_columns(old, 2).reconstruct(new).values[:, 0].tolist() == [1, 2, 0]
    assert select_columns(new, include=["1:10:A:G"]).reconstruct(old).shape == (3, 3)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("stray", [b"\n", b"\r\n", b"# a remark\n", b" \t\n"], ids=range(4))
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.slow
def test_stray_lines_in_a_vcf(tmp_path, stray, pack):
    whole = (sample("panel.vcf")).read_bytes()
    (tmp_path / "a.vcf").write_bytes(pack(whole.replace(b"1\t300", stray + b"1\t300") + stray))
    assert np.array_equal(read_matrix(tmp_path / "a.vcf"), read_matrix(sample("panel.vcf")))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_record_that_crashes_the_parser_is_an_error(tmp_path):
    (tmp_path / "a.vcf").write_bytes((sample("panel.vcf")).read_bytes().replace(b"\tGT\t", b"\tDP:GT\t"))
    with pytest.raises(ValueError, match="corrupt"):
        read_matrix(tmp_path / "a.vcf")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("fit", ["panel.vcf", "panel.bed"])
@pytest.mark.parametrize("new", ["panel_swapped.vcf", "panel_swapped.bed"])
@pytest.mark.slow
def test_swapped_alleles(rebuild, fit, new):
    rows, said = rebuild(fit, new, "snp1", "snp3")
    assert np.allclose(rows[["snp1", "snp2"]].T, [0, 2, 1]) and "other allele of 'snp1'" in said
    selector = ColumnSelector(2, include=["snp1", "snp3"]).fit(read_matrix(sample(fit)))
    assert selector.transform(read_matrix(sample(new)))[:, 0].tolist() == [0, 2, 1]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_other_and_unseen_alleles(rebuild, tmp_path):
    rows, said = rebuild("panel.vcf", "panel_other_allele.vcf", "snp1", "snp3")
    assert rows is None and all(word in said for word in ("snp1", "A/C", "A/G"))
    for suffix in ("bed", "fam"):
        shutil.copy(sample(f"panel_swapped.{suffix}"), tmp_path / f"new.{suffix}")
    (tmp_path / "new.bim").write_text((sample("panel_swapped.bim")).read_text().replace("100\tA", "100\t0"))
    assert np.allclose(rebuild("panel.vcf", tmp_path / "new.bed", "snp1", "snp3")[0].snp1, [0, 2, 1])
