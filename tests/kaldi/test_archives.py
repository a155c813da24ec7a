import pickle

import numpy as np
import pytest

from asrtk.errors import UserError
from asrtk.kaldi.archives import Archive, ArchiveWriter
from asrtk.kaldi.tables import write_table

MATRICES = {key: np.random.default_rng(n).normal(size=(9 + n, 4)).astype(np.float32) for n, key in enumerate("abé")}


def write(directory, arrays):
    directory.mkdir(exist_ok=True)
    with ArchiveWriter(directory, directory, "x") as writer:
        for key, array in arrays.items():
            writer.write(key, array)
    write_table(directory / "x.scp", writer.entries)
    return directory / "x.scp"


def test_arrays_return_from_a_moved_directory(tmp_path):
    arrays = MATRICES | {"labels": np.array([3, 1, 4]), "none": np.zeros(0, dtype=int)}
    write(tmp_path / "a, b", arrays)
    np.testing.assert_equal(dict(Archive((tmp_path / "a, b").rename(tmp_path / "c") / "x.scp")), arrays)


@pytest.mark.parametrize(
    ("flag", "form", "tolerance"), [("false", "ark", 0), ("false", "ark,t", 1e-5), ("true", "ark", 0.05)]
)
def test_matrices_pass_through_kaldis_copy_feats(tmp_path, kaldi, flag, form, tolerance):
    kaldi(
        "copy-feats",
        f"--compress={flag}",
        f"scp:{write(tmp_path, MATRICES)}",
        f"{form},scp:{tmp_path}/k.ark,{tmp_path}/k.scp",
    )
    copied = Archive(tmp_path / "k.scp")
    for key, matrix in MATRICES.items():
        np.testing.assert_allclose(copied[key], matrix, atol=tolerance, rtol=0)


def test_kaldi_reads_our_labels(tmp_path, kaldi):
    scp = write(tmp_path, {"u": np.array([3, 1, 4])})
    assert kaldi("copy-int-vector", f"scp:{scp}", "ark,t:-").split() == ["u", "3", "1", "4"]


def test_a_cut_archive_is_named(tmp_path):
    archive = Archive(write(tmp_path, MATRICES))
    (ark,) = (tmp_path / "ark").iterdir()
    ark.write_bytes(ark.read_bytes()[:-16])
    with pytest.raises(UserError, match="cut short"):
        archive["é"]


def test_pickles_and_commands_are_refused(tmp_path):
    (tmp_path / "p.ark").write_bytes(b"u PKL" + pickle.dumps([1]))
    write_table(tmp_path / "x.scp", {"u": f"{tmp_path}/p.ark:2", "v": f"touch {tmp_path}/ran |"})
    for key in "uv":
        with pytest.raises(UserError):
            Archive(tmp_path / "x.scp")[key]
    assert not (tmp_path / "ran").exists()
