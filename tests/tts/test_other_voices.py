import shutil
import sys

import numpy as np
import pytest
import toy

from asrtk.errors import AudioError, UserError
from asrtk.kaldi.tables import read_table
from asrtk.text.normalize import Normalizer, NormalizerConfig
from asrtk.tts.programs import Program, ProgramConfig
from asrtk.tts.script import ScriptConfig, Texts, write_script

HOSTILE = "--help -w x $(touch ran); `touch ran` [[h@l'oU]] {out}"


def speak(program, text, seed=0):
    return program.speak(text, np.random.default_rng(seed))


@pytest.mark.parametrize("output", ["{out}", "/dev/stdout"])
def test_a_command_gets_the_text_as_data(tmp_path, monkeypatch, output):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.wav").write_bytes(toy.wav_of(["ka"]))
    script = 'cat >stdin; cp "$1" file; echo "$2" >voice; cat a.wav >"$3"'
    config = ProgramConfig(["sh", "-c", script, "sh", "{text_file}", "is {voice}", output], ["zoë"])
    voice, samples, rate = speak(Program.named("command", config), HOSTILE)
    assert (voice, rate, (tmp_path / "voice").read_text(encoding="utf-8")) == ("zoë", toy.RATE, "is zoë\n") and len(
        samples
    )
    assert (tmp_path / "stdin").read_text() == (tmp_path / "file").read_text() == f"{HOSTILE}\n"
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("command", "kind", "message"),
    [
        (["sh", "-c", "echo no voice >&2; exit 3"], AudioError, "code 3: no voice"),
        (["sleep", "9"], AudioError, "did not finish"),
        (["echo"], AudioError, "not audio"),
        (["./missing"], UserError, "cannot be run"),
    ],
)
def test_a_failing_command_is_named(command, kind, message):
    with pytest.raises(kind, match=message):
        speak(Program(ProgramConfig(command, timeout_seconds=0.3 if "sleep" in command else 60)), "a")


@pytest.mark.parametrize("route", ["program", "library"])
def test_espeak_varies_by_seed_alone_and_obeys_nothing_in_the_text(route, tmp_path, monkeypatch):
    if route == "library":
        monkeypatch.setattr(shutil, "which", lambda name: None)
    elif not shutil.which("espeak-ng"):
        pytest.skip("the espeak-ng program is not installed")
    monkeypatch.chdir(tmp_path)
    program = Program.named("espeak:ru", ProgramConfig())
    assert (sys.executable in program.config.command) == (route == "library")
    first, again, other = (speak(program, "привет мир", seed)[1] for seed in (0, 0, 1))
    assert np.array_equal(first, again) and len(first) != len(other) and first.std() > 0.01
    assert len(speak(program, HOSTILE)[1]) > 2 * len(first) and not list(tmp_path.iterdir())
    with pytest.raises(AudioError, match="failed"):
        speak(Program.named("espeak:qqq", ProgramConfig()), "a")


def test_unpaired_text_is_sampled_cut_up_and_kept_from_held_out_sentences(tmp_path):
    (tmp_path / "text").write_text("".join(f"u{n} aa bb cc\n" for n in range(10)))
    (tmp_path / "test").write_text("t Secret words\n")
    lines = ["secret, words!", "with a Z", "one two three four five", *(f"w{n}" for n in range(100))]
    (tmp_path / "more").write_text("\n".join(lines))
    texts = Texts(tmp_path / "text", [tmp_path / "more"], [tmp_path / "test"])

    def script(ratio):
        config, normalizer = ScriptConfig(copies=0, text_ratio=ratio), Normalizer(NormalizerConfig())
        return write_script(texts, config, normalizer, lambda words: "No z." if "z" in words else None, 0)

    whole, part = script(100), script(1)
    assert [reason.partition(", ")[2] for reason in whole.skipped.values()] == [
        "line 1: It holds a held-out sentence.",
        "line 2: No z.",
    ]
    assert " ".join(whole.sentences.values()) == " ".join(lines[2:]) and len(whole.sentences) == 103
    assert 70 < sum(map(len, part.sentences.values())) <= 80 and part.sentences.items() <= whole.sentences.items()


def test_another_voice_is_aligned_and_paired(recipe_copy, tmp_path):
    for text in [*read_table(recipe_copy.path / "data/train/text").values(), "kama amé"]:
        words = text.lower().rstrip(".").split()
        (tmp_path / f"{' '.join(words)}.wav").write_bytes(toy.wav_of(words))
    (tmp_path / "say.sh").write_text(f'read -r text; exec cat "{tmp_path}/$text.wav"')
    (tmp_path / "more").write_text("kama amé\nxyz\n", encoding="utf-8")
    (recipe_copy.path / "conf/synthesis.yaml").write_text(f"program: {{command: [sh, '{tmp_path}/say.sh']}}")
    settings = ("--set", "data.paired_share=1", "--set", "trainer.updates=2")
    recipe_copy.run(
        "--stage=3", "--stop-stage=5", "--tts-engine=command", "--text", tmp_path / "more", "--nj=1", *settings
    )
    assert "kama amé" in read_table(recipe_copy.path / "dump/train_command/text").values()
    assert len(read_table(recipe_copy.path / "dump/train_command/spans.scp")) == 73
    assert "line 2: It has characters" in (recipe_copy.path / "data/train_command/skipped").read_text()
    assert "72 real utterances can have a twin" in (recipe_copy.path / "exp/rnnt/train.log").read_text()
