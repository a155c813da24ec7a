"""No command destroys a transcript."""

import pytest
import toy

from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table
from asrtk.steps.split import withhold_text


@pytest.mark.parametrize(
    "command",
    [
        "recipe step trim_data --train-minutes 0.05 mine",
        "subset-data-dir mine 2 mine",
        "subset-data-dir other 2 mine",
        "combine-data mine other",
        "copy-data-dir other mine",
        "perturb-speed other mine",
        "import-corpus other mine",
    ],
)
def test_the_tables_in_the_way_are_kept_once(asrtk, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(("mine", "other")):
        toy.write_data_dir(tmp_path / name, 6, seed)
    tables = {path: path.read_bytes() for path in tmp_path.glob("*/*") if path.is_file()}
    before = {name: read_table(tmp_path / "mine" / name) for name in ("text", "wav.scp", "utt2spk")}
    asrtk(*command.split())
    assert {name: read_table(tmp_path / "mine/.backup/1" / name) for name in before} == before
    if command.startswith("subset"):  # as stage 1 does on every run
        for path, content in tables.items():
            path.write_bytes(content)
        asrtk(*command.split())
        assert [path.name for path in (tmp_path / "mine/.backup").iterdir()] == ["1"]


def test_withheld_speech_replaces_no_transcript(tmp_path):
    for seed, name in enumerate(("mine", "other")):
        toy.write_data_dir(tmp_path / name, 6, seed)
    before = read_table(tmp_path / "mine/text")
    withhold_text(tmp_path / "other", 0.05, tmp_path / "mine")
    assert read_table(tmp_path / "mine/.backup/1/text") == before


def test_withholding_text_keeps_a_sample_of_every_speaker(asrtk, tmp_path):
    toy.write_data_dir(tmp_path / "all", 60, 0)
    kept = []
    for minutes in (0.3, 0.5):
        DataDir.load(tmp_path / "all").write(tmp_path / "train")
        withhold_text(tmp_path / "train", minutes, tmp_path / "rest")
        kept.append(DataDir.load(tmp_path / "train"))
    assert kept[0].by_speaker().keys() == toy.VOICES.keys() and {*kept[0].utterances} < {*kept[1].utterances}
