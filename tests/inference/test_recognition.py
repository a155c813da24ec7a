import shutil

import numpy as np
import pytest
import soundfile
import soxr

from asrtk.errors import UserError
from asrtk.inference.hypothesis import to_hypothesis
from asrtk.kaldi.tables import read_table
from asrtk.scoring.errors import count_errors, total
from asrtk.search.scorer import Emission, SearchResult
from asrtk.text.tokens import TextConfig, Tokenizer


def test_word_times_and_confidences():
    tokenizer = Tokenizer(TextConfig(), ["<blk>", "<unk>", "▁", "a", "b"])
    emissions = [(2, 0, 1), (3, 1, 0.5), (4, 3, 0.5), (2, 9, 1), (2, 9, 1), (4, 10, 1), (2, 12, 1), (3, 12, 0.9)]
    result = SearchResult([Emission(*emission) for emission in emissions], -1.0)
    found = to_hypothesis(result, tokenizer, 30, [0, 0, 0, 50, 100], seconds=0.4)
    assert found.text == "ab b a"
    assert [(w.start, w.end, w.confidence) for w in found.words] == [
        (0.03, 0.19, 0.25),
        (0.3, 0.36, 1),
        (0.36, 0.4, 0.9),
    ]


def test_transcribe_gives_the_text_of_stage_6(recipe, asrtk):
    decoded = read_table(recipe.path / "exp/rnnt/decode_test/text")
    files = [recipe.corpus / f"test/audio/{key}.wav" for key in decoded]
    printed = asrtk("transcribe", recipe.path / "exp/rnnt/model", *files)
    assert printed.splitlines() == [f"{file}\t{text}" for file, text in zip(files, decoded.values(), strict=True)]


def test_transcribe_goes_on_after_bad_files_and_runs_no_name(recipe, asrtk, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = soxr.resample(soundfile.read(recipe.corpus / "test/audio/1-2-000.wav")[0], 16000, 44100)
    soundfile.write("stereo.flac", np.stack([samples, samples], axis=1), 44100)
    soundfile.write("short.wav", samples[:100], 44100)
    (tmp_path / "empty.wav").touch()
    with pytest.raises(SystemExit, match="1"):
        asrtk("transcribe", recipe.path / "exp/rnnt", "empty.wav", "touch ran |", "short.wav", "stereo.flac")
    printed = capsys.readouterr()
    assert printed.out == f"stereo.flac\t{read_table(recipe.path / 'exp/rnnt/decode_test/text')['1-2-000']}\n"
    assert printed.err.count("asrtk: ") == 3 and not (tmp_path / "ran").exists()


def test_decoding_from_audio_with_nbest_and_greedily(recipe, asrtk, tmp_path):
    model, expected = (
        shutil.copytree(recipe.path / "exp/rnnt/model", tmp_path / "m"),
        read_table(recipe.path / "exp/rnnt/decode_test/text"),
    )
    asrtk("decode", "--nbest", 3, model, recipe.corpus / "test", tmp_path / "out")
    nbest, scores = (read_table(tmp_path / "out" / name) for name in ("nbest", "nbest_scores"))
    assert read_table(tmp_path / "out/text") == expected == {key: nbest[f"{key}-1"] for key in expected}
    assert nbest["1-2-000-1"] != nbest["1-2-000-2"] and float(scores["1-2-000-1"]) > float(scores["1-2-000-2"])
    asrtk("set-decoding", "--set", "method=greedy", model)
    asrtk("decode", model, recipe.corpus / "test", tmp_path / "out")
    greedy = read_table(tmp_path / "out/text")
    assert total(count_errors(text, greedy[key]) for key, text in expected.items()).rate < 15
    assert not (tmp_path / "out/nbest").exists()


def test_decoding_into_a_data_directory_is_refused(recipe, asrtk):
    with pytest.raises(UserError, match="is a data directory"):
        asrtk("decode", recipe.path / "exp/rnnt", recipe.corpus / "test", recipe.corpus / "test")
