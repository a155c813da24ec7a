import pytest

from asrtk.training.history import load_history
from asrtk.tts.synthesiser import Synthesiser


def test_consistency_sh_compares_three_systems_on_the_same_amount_of_real_speech(recipe_copy):
    (recipe_copy.path / "conf/decode.yaml").write_text("method: greedy")
    recipe_copy.method("consistency", "--stage", "3", "--set", "trainer.updates=40")
    exp = recipe_copy.path / "exp"
    real, mixed, tied = (load_history(exp / name)[-1].train for name in ("real", "tts", "consistency"))
    assert mixed["batch_seconds"] == tied["batch_seconds"]
    assert 0.85 < mixed["batch_seconds"] / real["batch_seconds"] / 2 < 1.15  # half have twins, and as many are unpaired
    assert ["consistency" in stats for stats in (real, mixed, tied)] == [False, False, True]
    results = (exp / "RESULTS.md").read_text()
    assert (
        "## dev_no_lm" in results and results.count("difference from real") == results.count("difference from tts") == 2
    )
    assert Synthesiser.load(exp / "tts").speakers  # beside the recogniser of that name


@pytest.mark.parametrize("tag", ["cif", "rnnt_stream"])
def test_streaming_sh_trains_both_models_and_measures_them_by_chunk(streaming, tag):
    exp = streaming.path / "exp"
    assert f"| {tag} " in (exp / "RESULTS.md").read_text()
    rows = [line.strip("| ").split(" | ") for line in (exp / tag / "by_chunk.md").read_text().splitlines()[2:]]
    assert [row[0].strip() for row in rows] == ["150", "300", "600", "1200"]
    assert all(float(row[2].split()[0]) < 10 for row in rows)
    assert 0 < float(rows[0][4]) < 300 and float(rows[0][4]) < float(rows[3][4])
