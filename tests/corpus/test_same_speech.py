"""The same speech counts once, and a held-out recording stays held out under any name."""

import shutil

import numpy as np
import pytest
import soundfile
import toy
from spoken import RATE, SENTENCES, encoded, noise, pause, sentence

from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir
from asrtk.steps.split import drop_held_out


def spoken_files(folder, numbers, suffix="wav"):
    audio = {f"{folder}/{n}.{suffix}": encoded(sentence(n), suffix) for n in numbers}
    return audio | {f"{folder}/{n}.txt": SENTENCES[n] for n in numbers}


def long_recording(name, numbers):
    """With subtitles."""
    parts = [part for n in numbers for part in (sentence(n), pause(1.2))]
    edges = np.cumsum([0, *map(len, parts)]) / RATE
    cues = (f"0:{edges[2 * i]:05.2f} --> 0:{edges[2 * i + 1]:05.2f}\n{SENTENCES[n]}\n" for i, n in enumerate(numbers))
    return {f"{name}.mp3": encoded(np.concatenate(parts), "mp3"), f"{name}.srt": "\n".join(cues)}


@pytest.mark.parametrize("suffix", ["wav", "opus"])
def test_a_copy_counts_once_and_the_original_is_kept(corpus, imported, suffix, caplog):
    root = corpus(spoken_files("anna", range(3)) | spoken_files("anna - Copy", range(4), suffix))
    for _ in range(2):  # the second import is up to date, and still says so
        caplog.clear()
        data = imported(root)
        assert sorted(data.text.values()) == sorted(SENTENCES[:4]) and len(data.by_speaker()["anna"]) == 3
        assert "3 utterances whose speech is there twice" in caplog.text


def test_clips_of_a_longer_recording_count_once(corpus, imported):
    data = imported(corpus(long_recording("talk", range(4)) | spoken_files("clips", range(2, 6))))
    assert sorted(data.text.values()) == sorted(SENTENCES)


def test_a_part_of_an_utterance_gives_way_to_the_whole(corpus, imported):
    whole = {"b.wav": encoded(np.concatenate([sentence(0), sentence(1)]), "wav"), "b.txt": "both"}
    assert [*imported(corpus(whole | spoken_files("a", [1]))).text.values()] == ["both"]


def test_a_copy_that_is_corrected_alone_stops_the_import(corpus, imported):
    root = corpus(spoken_files("anna", range(2)) | spoken_files("copy", range(2)) | {"copy/1.txt": "corrected"})
    with pytest.raises(UserError, match=r"(?s)anna/1.txt.*copy/1.txt: 'corrected'"):
        imported(root)


def test_of_a_corpuss_own_sets_the_held_out_one_keeps_it(corpus, imported):
    data = imported(corpus(spoken_files("train", range(3)) | spoken_files("test", [2, 3], "opus")))
    parts = {data.text[key]: part for key, part in data.tables["utt2part"].items()}
    assert parts == dict(zip(SENTENCES, ["train", "train", "test", "test"], strict=False))


def test_untranscribed_recordings_lose_held_out_speech_and_noise(corpus, imported, asrtk, tmp_path):
    more = long_recording("more/talk", range(5)) | {"more/hum.wav": encoded(noise("hum", 3), "wav")}
    root = corpus(more | spoken_files("held", [1, 3], "opus") | {"more/tune.wav": encoded(noise("melody", 9), "wav")})
    asrtk("import-corpus", root / "held", tmp_path / "held")
    data = imported(root / "more", "--untranscribed", "--set=cut_seconds=5", "--held-out", tmp_path / "held")
    starts = np.cumsum([0, *(len(sentence(n)) / RATE + 1.2 for n in range(4))])
    assert [data.segment(key).start for key in data.utterances] == pytest.approx(starts[[0, 2, 4]], abs=0.4)


def test_train_loses_what_is_also_in_a_held_out_directory(corpus, asrtk, tmp_path):
    root = corpus(spoken_files("a", range(4)) | spoken_files("b", [3, 4], "mp3"))
    for name in "ab":
        asrtk("import-corpus", root / name, tmp_path / name)
    drop_held_out(tmp_path / "a", [tmp_path / "b"])
    assert sorted(DataDir.load(tmp_path / "a").text.values()) == sorted(SENTENCES[:3])
    assert (tmp_path / "a/held_out.skipped").read_text().startswith("3 It holds the speech of 3")


@pytest.mark.parametrize("change", ["rename", "swap", "convert"])
def test_a_test_speaker_stays_in_test_under_any_name(asrtk, tmp_path, change):
    root, rng = tmp_path / "corpus", np.random.default_rng(0)
    for speaker, number in np.ndindex(12, 3):
        (stem := root / f"s{speaker}" / str(number)).parent.mkdir(parents=True, exist_ok=True)
        words = toy.sentence(rng) + toy.sentence(rng)
        soundfile.write(stem.with_suffix(".wav"), toy.speak(words, 1.0, rng)[0], toy.RATE)
        stem.with_suffix(".txt").write_text(" ".join(words), encoding="utf-8")

    def split():
        asrtk("import-corpus", root, tmp_path / "all")
        asrtk("split-corpus", tmp_path / "all", tmp_path / "split.json", tmp_path)
        return {part: DataDir.load(tmp_path / part) for part in ("train", "dev", "test")}

    before = split()
    held, other = (root / min(before[part].by_speaker()) for part in ("test", "train"))
    moved = held.rename(root / "Anna")
    if change == "swap":
        other.rename(held)
        moved.rename(other)
    for path in sorted(moved.glob("*.wav")) if change == "convert" else ():
        path.with_name(f"x{path.stem}.opus").write_bytes(encoded(soundfile.read(path)[0], "opus"))
        shutil.move(path.with_suffix(".txt"), path.with_name(f"x{path.stem}.txt"))
        path.unlink()
    for _ in range(2):
        assert {k: sorted(v.text.values()) for k, v in split().items()} == {
            part: sorted(data.text.values()) for part, data in before.items()
        }
