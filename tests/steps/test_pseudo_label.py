from asrtk.files import write_lines
from asrtk.kaldi.tables import read_table, write_table
from asrtk.steps.pseudo_label import ConfidenceFilter, pseudo_label


def test_confident_speech_that_scores_worse_than_dev_is_dropped(tmp_path):
    """Scores count by the second, so a long utterance may have a lower one."""
    rows = {
        "dev": {f"d{n}": (2, -n) for n in range(11)},
        "more": {"own": (2, -8), "long": (9, -30), "alien": (2, -9.5), "marked": (2, -1), "music": (30, -1)},
    }
    for name, own in rows.items():
        write_table(tmp_path / name / "wav.scp", dict.fromkeys(own, "/a.wav"))
        write_table(tmp_path / name / "utt2dur", {key: str(seconds) for key, (seconds, _) in own.items()})
    write_table(tmp_path / "dev/text", dict.fromkeys(rows["dev"], "ka"))

    def decode(data_dir, out_dir):
        write_lines(out_dir / "other_language", ["marked"])
        write_table(out_dir / "scores", {key: str(score) for key, (_, score) in rows[data_dir.name].items()})
        write_table(out_dir / "words.ctm", dict.fromkeys(rows[data_dir.name], "1 0.1 0.5 kama 0.9"))

    pseudo_label(tmp_path / "more", tmp_path / "out", ConfidenceFilter(keep=1), decode, tmp_path / "dev")
    assert [*read_table(tmp_path / "out/text")] == ["long", "own"]
    reasons = read_table(tmp_path / "out/skipped")
    assert all("another language" in reasons[key] for key in ("alien", "marked")) and "music" in reasons["music"]


def test_the_least_confident_are_dropped():
    confidences = {f"u{n}": 0.4 + n / 20 for n in range(10)}
    assert sorted(ConfidenceFilter(keep=1).why_dropped(confidences)) == ["u0", "u1"]
    assert sorted(ConfidenceFilter(keep=0.7).why_dropped(confidences)) == ["u0", "u1", "u2"]
