import random
import re
import unicodedata

import jiwer
import numpy as np
import pytest

from asrtk.errors import UserError
from asrtk.kaldi.tables import write_table
from asrtk.scoring.bootstrap import error_rate, paired_difference
from asrtk.scoring.errors import Counts


@pytest.fixture
def files(tmp_path):
    def write(references, hypotheses):
        write_table(tmp_path / "ref", references)
        write_table(tmp_path / "hyp", hypotheses)
        return tmp_path / "ref", tmp_path / "hyp"

    return write


def random_texts(seed, shortest=0):
    rng = random.Random(seed)
    return {f"u{n:03}": " ".join(rng.choices(["a", "bb", "да", "***"], k=rng.randint(shortest, 8))) for n in range(200)}


@pytest.mark.parametrize(("mode", "missing"), [("strict", 0), ("present", 7), ("all", 7), ("all", 0)])
def test_the_three_lines_are_kaldis(files, asrtk, kaldi, mode, missing):
    ref, hyp = files(random_texts(0), dict(list(random_texts(1).items())[missing:]))
    assert asrtk("score", "--mode", mode, ref, hyp) == kaldi(
        "compute-wer", "--text", f"--mode={mode}", f"ark:{ref}", f"ark:{hyp}"
    )


def test_rates_match_jiwer_and_the_details_add_up(files, asrtk, tmp_path):
    references, hypotheses = random_texts(0, shortest=1), random_texts(1)
    ref, hyp = files(references, hypotheses)
    assert float(asrtk("score", ref, hyp).split()[1]) == round(
        100 * jiwer.wer([*references.values()], [*hypotheses.values()]), 2
    )
    joined = ([text.replace(" ", "") for text in table.values()] for table in (references, hypotheses))
    printed = asrtk("score", "--cer", ref, hyp, tmp_path / "out")
    assert float(printed.split()[1]) == round(100 * jiwer.cer(*joined), 2)
    rows = re.findall(
        r"#csid \d+ (\d+) (\d+) (\d+)", (tmp_path / "out/cer_details/per_utt").read_text(encoding="utf-8")
    )
    substitutions, insertions, deletions = np.array(rows, dtype=int).sum(axis=0)
    assert f"{insertions} ins, {deletions} del, {substitutions} sub" in printed


def test_the_report(files, asrtk, tmp_path):
    ref, hyp = files(
        {"u1": "the cat sat", "u2": "a cat", "u3": ""}, {"u1": "the 帽子 sat down", "u2": "a 帽子", "u3": "oh"}
    )
    write_table(tmp_path / "utt2spk", {"u1": "ann", "u2": "bo", "u3": "bo"})
    assert asrtk("score", ref, hyp, tmp_path / "out").splitlines()[0] == "%WER 80.00 [ 4 / 5, 2 ins, 0 del, 2 sub ]"
    details = {
        path.name: path.read_text(encoding="utf-8").splitlines() for path in (tmp_path / "out/wer_details").iterdir()
    }
    assert details["per_utt"][:3] == ["u1 ref the cat  sat ***", "u1 hyp the 帽子 sat down", "u1 op  C   S    C   I"]
    assert details["confusions"][0] == "2 S cat 帽子"
    assert [line.split()[::6] for line in details["per_spk"][1:]] == [["ann", "66.67"], ["bo", "100.00"]]


def test_characters_are_composed_code_points_without_spaces(files, asrtk):
    ref, hyp = files({"u": "é a b"}, {"u": unicodedata.normalize("NFD", "éa c")})
    assert asrtk("score", "--cer", ref, hyp).startswith("%CER 33.33 [ 1 / 3,")


def test_missing_and_empty_lines(files, asrtk, caplog):
    ref, hyp = files({"u": "a b", "v": "c"}, {"v": "c", "w": "d"})
    assert asrtk("score", ref, hyp).startswith("%WER 66.67 [ 2 / 3, 0 ins, 2 del, 0 sub ] [PARTIAL]")
    assert "counted as deleted" in caplog.text and "no reference" in caplog.text
    with pytest.raises(UserError, match="no line for u"):
        asrtk("score", "--mode", "strict", ref, hyp)
    assert asrtk("score", *files({"u": ""}, {"u": ""})).startswith("%WER 0.00")


def test_the_interval_is_the_binomial_one_for_single_words():
    estimate = error_rate({str(n): Counts(1, substitutions=int(n < 200)) for n in range(1000)})
    margin = 100 * 1.96 * (0.2 * 0.8 / 1000) ** 0.5
    assert estimate == pytest.approx((20, 20 - margin, 20 + margin), abs=0.15)


def test_pairing_finds_a_small_steady_gain_that_the_intervals_hide():
    errors = np.random.default_rng(0).integers(1, 20, size=60).tolist()
    worse, better = (
        {str(n): Counts(20, deletions=e - gain * (n % 3 == 0)) for n, e in enumerate(errors)} for gain in (0, 1)
    )
    assert error_rate(better).high > error_rate(worse).value
    change, p_value = paired_difference(worse, better)
    assert change.low < change.value == pytest.approx(-100 / 60) and change.high < 0 and p_value < 0.001
    assert paired_difference(worse, worse) == ((0, 0, 0), 1)
    with pytest.raises(UserError, match="same references"):
        paired_difference(worse, {"0": Counts(20)})


def test_compare(files, asrtk):
    ref, hyp = files({"u": "a b", "v": "c d"}, {"u": "a x", "v": "c x"})
    assert "B - A: -50.00, 95% interval -50.00 to -50.00" in asrtk("compare", ref, hyp, ref)
