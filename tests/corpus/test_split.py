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
