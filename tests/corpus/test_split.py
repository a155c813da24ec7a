import random

import pytest

from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir


@pytest.fixture
def split(asrtk, tmp_path):
    """From (speaker, recording, start) triples, of 5 s each, to those of each part."""

    def run(utterances):
        rows = {f"{speaker}-{name}-{start:06.1f}": (speaker, name, start) for speaker, name, start in utterances}
        tables = {
            "wav.scp": {name: f"{name}.wav" for _, name, _ in utterances},
            "segments": {key: f"{name} {start} {start + 5}" for key, (_, name, start) in rows.items()},
            "utt2spk": {key: row[0] for key, row in rows.items()},
            "text": dict.fromkeys(rows, "a"),
        }
        DataDir(tmp_path / "all", tables).write(tmp_path / "all")
        asrtk("split-corpus", tmp_path / "all", tmp_path / "split.json", tmp_path)
        return {
            part: {rows[key] for key in DataDir.load(tmp_path / part).utterances} for part in ("train", "dev", "test")
        }

    return run


def grid(speakers, recordings, each):
    return [(f"s{s}", f"r{s}_{r}", 6.0 * n) for s in range(speakers) for r in range(recordings) for n in range(each)]


@pytest.mark.parametrize(
    ("shape", "apart", "said"),
    [((30, 2, 5), 0, "by speaker"), ((2, 30, 5), 1, "by recording"), ((1, 2, 150), None, "end of each recording")],
)
def test_the_split_is_by_the_largest_unit_that_there_are_enough_of(split, caplog, shape, apart, said):
    caplog.set_level("INFO")
    parts = split(grid(*shape))
    assert sum(map(len, parts.values())) == 300 and said in caplog.text
    assert all(15 <= len(parts[name]) <= 45 for name in ("dev", "test"))
    if apart is not None:
        groups = [{row[apart] for row in rows} for rows in parts.values()]
        assert len(set.union(*groups)) == sum(map(len, groups))


@pytest.mark.parametrize("shape", [(30, 2, 5), (2, 30, 5), (1, 2, 150)])
def test_the_test_set_outlives_new_files_and_corrected_times(split, shape):
    before = split(grid(*shape))
    after = split([(s, r, start + 0.4) for s, r, start in grid(*(size + 2 for size in shape))])
    assert after["test"] == {(s, r, start + 0.4) for s, r, start in before["test"]}
    assert len(after["train"]) > len(before["train"])
    if shape[0] == 30:
        assert not {row[0] for row in after["train"]} & {row[0] for row in after["test"]}


def test_any_corpus_gets_three_parts_or_a_message(split, tmp_path):
    rng = random.Random(0)
    for _ in range(40):
        everything = [row for row in grid(*(rng.choice([1, 2, 9]) for _ in range(3))) if rng.random() < 0.8]
        (tmp_path / "split.json").unlink(missing_ok=True)
        if len(everything) < 3:
            with pytest.raises(UserError):
                split(everything)
        else:
            assert sorted(row for rows in split(everything).values() for row in rows) == sorted(everything)


def interviews(tmp_path, asrtk, backchannel):
    """Twelve guests and one interviewer take turns. `backchannel` says "mm" within one of the other's turns."""
    rows = {}
    for guest in range(12):
        for turn in range(24):
            speaker, seconds = ("host", 2) if turn % 2 else (f"guest{guest}", 6)
            rows[f"{speaker}-{guest}-{turn:02}"] = speaker, f"r{guest} {8 * turn} {8 * turn + seconds}"
        if backchannel:
            speaker, start = ("host", 17) if backchannel == "host" else (f"guest{guest}", 9)
            rows[f"{speaker}-{guest}-mm"] = speaker, f"r{guest} {start} {start + 0.4}"
    tables = {"wav.scp": {f"r{guest}": f"r{guest}.wav" for guest in range(12)}, "text": dict.fromkeys(rows, "a")}
    tables |= {name: {key: row[n] for key, row in rows.items()} for n, name in enumerate(("utt2spk", "segments"))}
    DataDir(tmp_path, tables).write(out := tmp_path / f"with {backchannel}" / "all")
    asrtk("split-corpus", out, out.with_name("split.json"), out.parent)
    return {part: set(DataDir.load(out.with_name(part)).utterances) for part in ("train", "dev", "test")}


@pytest.mark.parametrize("backchannel", ["host", "guest"])
def test_a_backchannel_changes_no_other_utterances_part(tmp_path, asrtk, backchannel):
    plain, found = interviews(tmp_path, asrtk, None), interviews(tmp_path, asrtk, backchannel)
    assert (found["dev"], found["test"]) == (plain["dev"], plain["test"])
    assert {key for key in found["train"] if not key.endswith("mm")} == plain["train"]
    held = {key.split("-")[1] for key in found["dev"] | found["test"]}
    assert {key.split("-")[1] for key in found["train"] if key.endswith("mm")} == set(map(str, range(12))) - held


def folders(corpus, sizes):
    stems = [f"{folder}/{number}" for folder, size in sizes.items() for number in range(size)]
    return corpus({f"{stem}.wav": 1 for stem in stems} | {f"{stem}.txt": "a" for stem in stems})


@pytest.mark.parametrize(
    ("sizes", "speakers", "parts"),
    [
        ({"Val": 1, "Dev": 1, "anna": 1}, {"Val", "Dev", "anna"}, set()),
        ({"train/Val": 1, "train/Dev": 1, "test/anna": 1}, {"Val", "Dev", "anna"}, {"train", "test"}),
        ({"Train/anna": 1, "Val/ben": 1}, {"anna", "ben"}, {"train", "dev"}),
        ({"anna": 1, "dev/ben": 1, "test/cy": 1}, {"anna", "ben", "cy"}, {"train", "dev", "test"}),
    ],
)
def test_a_persons_name_is_no_part(corpus, imported, sizes, speakers, parts):
    data = imported(folders(corpus, sizes))
    assert (set(data.by_speaker()), set(data.tables.get("utt2part", {}).values())) == (speakers, parts)


def test_a_table_named_after_a_person_is_no_part(corpus, imported):
    tables = {"Val interview.csv": "path,text\na.wav,one\n", "Ben.csv": "path,text\nb.wav,two\n"}
    assert "utt2part" not in imported(corpus({"a.wav": 1, "b.wav": 1} | tables)).tables


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ({"anna": 9, "ben": 9, "test": 1}, "own test set, but it holds only 1 of the 19"),
        ({"train": 30, "dev": 2, "test": 5}, "own dev set"),
        ({"anna": 3, "val": 3}, "val may be a speaker's"),
    ],
)
def test_a_doubtful_split_is_named(corpus, imported, asrtk, tmp_path, sizes, message):
    with pytest.raises(UserError, match=message):
        asrtk("split-corpus", imported(folders(corpus, sizes)).path, tmp_path / "split.json", tmp_path)


def test_a_models_labels_are_never_held_out(corpus, imported, asrtk, tmp_path):
    data = imported(folders(corpus, {"anna": 30}))
    labelled = data.subset(data.utterances[6:])
    labelled.tables["utt2confidence"] = dict.fromkeys(labelled.utterances, "0.9")
    labelled.write(tmp_path / "labelled")
    data.subset(data.utterances[:6]).write(tmp_path / "typed")
    asrtk("combine-data", tmp_path / "both", tmp_path / "labelled", tmp_path / "typed")
    asrtk("split-corpus", tmp_path / "both", tmp_path / "split.json", tmp_path)
    assert {key for part in ("dev", "test") for key in DataDir.load(tmp_path / part).utterances} < {
        *data.utterances[:6]
    }
    with pytest.raises(UserError, match="A model wrote 24 of the references"):
        asrtk("score", tmp_path / "both/text", tmp_path / "both/text")
