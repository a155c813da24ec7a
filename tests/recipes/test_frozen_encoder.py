"""All stages on w2v-BERT, whose lower layers are frozen and whose upper one is adapted."""

import re
import shutil
import sys
from itertools import cycle, groupby, islice
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
import torch
import toy
from conftest import NO_LAUNCHER, Recipe, copy_template, made_once
from small_encoder import save_w2v_bert

from asrtk import load
from asrtk.alignment.spans import read_alignments
from asrtk.data.dump import Dump
from asrtk.errors import UserError
from asrtk.features.augment import AugmentConfig
from asrtk.inference.recogniser import Recogniser
from asrtk.inference.recordings import Recording
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table, write_table
from asrtk.models.directory import load_settings
from asrtk.nn.head import HeadConfig
from asrtk.nn.quantised import fastest_correct_kernel, precision_of
from asrtk.recipe.data_steps import LANG
from asrtk.scoring.errors import count_errors
from asrtk.steps.dump import dump_for_encoder
from asrtk.training.history import load_history

ADAPTED = """base: adapted.yaml
model:
  encoder:
    rank: 4
    head: {dim: 32, layers: 1, babble: 0.1, input_dropout: 0.05, channel_dropout: 0, dropout: 0.05}
  predictor: {dim: 16}
  joint_dim: 32
data: {batch_seconds: 12}
objective: {alpha: 0.5}
augment: {time_masks_per_second: 0}
trainer: {updates_for_an_hour: 840, warmup: 10, learning_rate: 2e-2, weight_decay: 0.05}
"""


@pytest.fixture(scope="session")
def frozen(tmp_path_factory, warm_commands):
    def make(folder):
        made = Recipe(copy_template(folder / "frozen/my egs"), folder / "frozen/corpus", {})
        made.truth = toy.write_corpus(made.corpus)
        save_w2v_bert(folder / "frozen/small bert", noise=0.02)
        (made.path / "conf/adapted.yaml").write_text(ADAPTED)
        (made.path / "conf/text.yaml").write_text("vocab_size: 20")
        (made.path / "conf/run.conf").write_text(f"pretrained='{folder}/frozen/small bert' learn_dev=true")
        (made.path / "cmd.sh").write_text(NO_LAUNCHER)
        own = precision_of(fastest_correct_kernel(torch.device("cpu")))
        (made.path / "data/encoder_frames").mkdir(parents=True)
        (made.path / "data/encoder_frames/precision").write_text("int8\n" if own == "float" else f"{own}\n")
        made.output = made.run("--nj=1").stderr
        return made

    return made_once(tmp_path_factory, "frozen", make)


def rate(path):
    return float(path.read_text().split()[1])


def test_it_learns_the_language_and_the_times_of_its_words(frozen):
    assert max(rate(frozen.path / f"exp/rnnt/decode_{name}/cer") for name in ("dev", "test")) < 10
    found = dict(read_alignments(frozen.path / "exp/ali/dev"))
    errors = [w.start - start for k in found for w, (_, start, _) in zip(found[k].words, frozen.truth[k], strict=True)]
    assert len(found) == toy.SIZES["dev"] and np.percentile(np.abs(errors), 90) < 0.05
    assert (frozen.path / "exp/gmm/projection.npz").is_file() and not [*frozen.path.glob("dump/**/feats*.ark")]


def test_the_model_learns_from_dev_but_another_is_tuned_and_scored_on_it(frozen):
    exp = frozen.path / "exp/rnnt"
    assert re.findall(r"An epoch has (\d+) real", frozen.output) == ["72", "81"]
    assert "data/dev, so that is decoded by exp/rnnt/without_dev/model" in frozen.output
    assert "data/test, so" not in frozen.output
    assert (exp / "without_dev/model/tuning.log").is_file() and not (exp / "model/tuning.log").exists()
    assert (exp / "model/decode.yaml").read_text() == (exp / "without_dev/model/decode.yaml").read_text()


def test_the_model_stands_alone_and_no_checkpoint_holds_the_encoder(frozen, tmp_path, monkeypatch):
    exp = frozen.path / "exp/rnnt"
    assert not [*exp.glob("checkpoints/encoder*")]
    saved = torch.load(exp / "checkpoints/last.pt")["weights"]
    assert any(name.endswith("qkv_proj.up") for name in saved) and not any(".frozen." in name for name in saved)
    assert not any(name.endswith(".up") for name in torch.load(exp / "model/weights.pt"))
    monkeypatch.setitem(sys.modules, "transformers", None)
    model = load(shutil.copytree(exp / "model", tmp_path / "moved"))
    for key, text in read_table(exp / "decode_test/text").items():
        assert (found := model.transcribe(frozen.corpus / f"test/audio/{key}.wav")).text == text
        assert found.words[-1].end == pytest.approx(frozen.truth[key][-1][2], abs=0.25)


def test_stored_frames_are_not_encoded_again(frozen, monkeypatch):
    monkeypatch.setattr("asrtk.features.frozen.TorchLayers", None)
    model = load(frozen.path / "exp/rnnt", settings=["speech_detector=none"])
    for key, text in read_table(frozen.path / "exp/rnnt/decode_test/text").items():
        assert model.transcribe(frozen.corpus / f"test/audio/{key}.wav").text == text


def test_several_threads_give_the_segments_of_one_and_read_only_one_batch_further(frozen, monkeypatch):
    monkeypatch.setattr("asrtk.models.backend._ENCODER_SECONDS", 2)
    monkeypatch.setattr("asrtk.models.backend._LEAST_ENCODER_SECONDS", 2)
    clips = [soundfile.read(path, dtype="float32")[0] for path in sorted(frozen.corpus.glob("test/audio/*.wav"))]
    read = []

    def endless():
        for clip in cycle(clips):
            read[-1] += len(clip) / toy.RATE + 1
            yield np.pad(clip, (0, toy.RATE))

    found = []
    try:
        for threads in (1, 3):
            read.append(0)
            model = Recogniser.load(frozen.path / "exp/rnnt", threads=threads)
            segments = model.segments_of(Recording("endless", endless(), toy.RATE), batch_seconds=6)
            found.append([(one.start, one.end, one.text) for one in islice(segments, 20)])
            segments.close()
    finally:
        torch.set_num_threads(1)
    assert found[0] == found[1] and all(text for *_, text in found[0])
    assert read[0] <= read[1] < read[0] + 60


def test_a_copy_with_corrections_and_new_files_encodes_only_those_files(frozen, tmp_path):
    copy = Recipe(
        *(shutil.copytree(one, tmp_path / one.name, symlinks=True) for one in (frozen.path, frozen.corpus)), {}
    )
    toy.write_data_dir(tmp_path / "more", 3, 7)
    shutil.copytree(tmp_path / "more/audio", copy.corpus / "train/audio", dirs_exist_ok=True)
    for name in ("wav.scp", "text", "utt2spk"):
        table = copy.corpus / "train" / name
        table.write_bytes(table.read_bytes().replace(b".\n", b" ka.\n", 20) + (tmp_path / "more" / name).read_bytes())
    output = copy.run("--stop-stage=1", "--nj=1").stderr
    *plain, telephone = map(int, re.findall(r"the encoder ran on (\d+)", output))
    assert plain == [3, 0, 0] and telephone <= 3


def test_a_rerun_goes_on_from_the_model_unless_speech_was_taken_away(frozen, asrtk, tmp_path, monkeypatch):
    copy = shutil.copytree(frozen.path, tmp_path / "copy", symlinks=True)
    monkeypatch.chdir(copy)
    exp, encoder = copy / "exp/rnnt/without_dev", "exp/encoders/small_bert.adapted"
    assert f"Going on from exp/rnnt/{exp.name}/model" in (exp.parent / "train.log").read_text()
    first = load_history(exp)[-1]

    def rerun(data):
        data.write(copy / "data/changed")
        dump_for_encoder(Path("data/changed"), Path("exp/ali/train"), Path("dump/changed"), LANG, Path(encoder))
        dumps = "dump/changed", "dump/encoders/small_bert.adapted/dev"
        asrtk("train", "--conf=conf/adapted.yaml", "--encoder", encoder, *dumps, exp)
        return load_history(exp)

    train = DataDir.load(copy / "data/train")
    with monkeypatch.context() as stopped, pytest.raises(KeyboardInterrupt):
        stopped.setattr("asrtk.training.trainer.Trainer._choose_weights", interrupt)
        rerun(train)
    history = rerun(train)
    assert history[-1].update == pytest.approx(first.update / 5, abs=1) and history[-1].dev["cer"] < 15
    assert "Resuming" in (exp / "train.log").read_text() and rerun(train) == history

    monkeypatch.setattr("asrtk.training.trainer.Trainer.run", interrupt)
    with pytest.raises(KeyboardInterrupt):
        rerun(train.subset(train.utterances[1:]))
    assert "Going on" not in (exp / "train.log").read_text()


def interrupt(*_):
    raise KeyboardInterrupt


def test_the_least_effort_trains_a_head_beside_it(frozen, tmp_path):
    copy = Recipe(shutil.copytree(frozen.path, tmp_path / "copy", symlinks=True), frozen.corpus, {})
    (copy.path / "conf/decode.yaml").write_text("method: greedy")
    options = ("--nj=1", "--test-sets=dev", "--learn-dev=false", "--set=trainer.updates=2")
    printed = copy.run("--stage=1", "--effort=least", "--tag=least", *options).stdout
    assert re.findall(r"^\| (rnnt|least) ", printed, re.MULTILINE)[:2] == ["least", "rnnt"]
    assert isinstance(load_settings(copy.path / "exp/least").model.encoder, HeadConfig)


def test_training_hears_some_utterances_through_a_telephone(frozen):
    dump, model = Dump(frozen.path / "dump/encoders/small_bert.adapted/train"), load(frozen.path / "exp/rnnt")
    always, rng = AugmentConfig(telephone_chance=1), np.random.default_rng(0)
    changed = [
        k for k in dump.seconds if not np.array_equal(dump.augmented(k, always, rng).feats, dump.example(k).feats)
    ]
    assert 8 < len(changed) < 30
    samples = soundfile.read(frozen.corpus / f"train/audio/{changed[0]}.wav", dtype="float32")[0]
    analysed = model.extractor.analyse(soxr.resample(soxr.resample(samples, 16000, 8000), 8000, 16000))
    (narrow,) = model.extractor.frames([analysed])
    np.testing.assert_allclose(dump.encoder_frames(changed[0], telephone=True), narrow, atol=0.1)


def test_another_model_starts_from_it(frozen, tmp_path):
    copy = Recipe(shutil.copytree(frozen.path, tmp_path / "copy", symlinks=True), frozen.corpus, {})
    copy.run(
        "--stage=5", "--stop-stage=5", "--init=exp/rnnt", "--tag=next", "--set=trainer.updates=2", "--learn-dev=false"
    )
    old, new = (float((copy.path / "exp" / tag / "train.log").read_text().split()[-1]) for tag in ("rnnt", "next"))
    assert new < old + 5 < 50  # dev CER of greedy search; from scratch, two updates leave it near 100
    assert (copy.path / "exp/next/model/cmvn.mat").read_bytes() == (copy.path / "exp/rnnt/model/cmvn.mat").read_bytes()


def test_what_starts_from_a_model_that_learnt_from_dev_can_still_be_scored_there(frozen, tmp_path):
    copy = Recipe(shutil.copytree(frozen.path, tmp_path / "copy", symlinks=True), frozen.corpus, {})
    (copy.path / "conf/decode.yaml").write_text("method: greedy")
    options = ("--stage=5", "--nj=1", "--set=trainer.updates=2")
    assert "| next " in copy.run(*options, "--init=exp/rnnt", "--tag=next").stdout
    logs = [(copy.path / "exp/next" / name).read_text() for name in ("without_dev/train.log", "train.log")]
    assert "Starting from exp/rnnt/without_dev/model," in logs[0]
    assert "Going on from exp/next/without_dev/model." in logs[1]
    alone = shutil.copytree(copy.path / "exp/rnnt/model", tmp_path / "alone")
    refused = copy.run(*options, "--init", alone, "--tag=other", check=False)
    assert "has trained on this recipe's dev set" in refused.stderr
    assert not [*copy.path.glob("exp/other/**/train.log")]


def test_a_run_on_filterbanks_leaves_its_aligner_and_its_scores_as_they_are(frozen, tmp_path):
    copy = Recipe(shutil.copytree(frozen.path, tmp_path / "copy", symlinks=True), frozen.corpus, {})
    options = ("--stage=2", "--nj=1", "--tts=false", "--test-sets=dev", "--set=trainer.updates=2")
    printed = copy.run(*options, "--pretrained=none", "--tag=plain").stdout
    assert re.findall(r"^\| (rnnt|plain) ", printed, re.MULTILINE) == ["plain", "rnnt", "rnnt"]
    assert (copy.path / "exp/ali/dev/words.ctm").read_bytes() == (frozen.path / "exp/ali/dev/words.ctm").read_bytes()
    assert (copy.path / "exp/aligners/filterbanks/ali/dev/words.ctm").is_file()


def test_an_alignment_from_a_network_that_learnt_nothing_is_not_relied_on(frozen, asrtk, tmp_path, monkeypatch):
    monkeypatch.setattr("asrtk.training.small_ctc._LEARNING_RATE", 1e-9)
    dev = frozen.path / "data/dev"
    asrtk("train-gmm", "--set=iterations=1", "--encoder", frozen.path / "exp/rnnt/model", dev, tmp_path / "gmm")
    asrtk("align", tmp_path / "gmm", dev, tmp_path / "ali")
    slack = {key: int(ms) for key, ms in read_table(tmp_path / "ali/slack").items()}
    assert slack == {key: round(1000 * one.units[-1].end) for key, one in read_alignments(tmp_path / "ali")} != {}


def test_the_better_of_two_rounds_is_kept_and_learns_from_dev(frozen, tmp_path):
    copy = Recipe(shutil.copytree(frozen.path, tmp_path / "copy", symlinks=True), frozen.corpus, {})
    truth = toy.write_data_dir(tmp_path / "more", 24, 9)
    (copy.path / "conf/decode.yaml").write_text("method: greedy")
    options = ("--untranscribed", tmp_path / "more", "--rounds=1", "--tts=true", "--set=trainer.updates=240")
    done = copy.run("--stage=2", "--tag=rounds", "--nj=1", "--test-sets=dev", "--metric=cer", *options)
    assert (
        "small_bert.adapted/units stores the speakers' voices" in done.stderr
        and "round1/voice stores the" in done.stderr
    )
    assert "Up to 1 round" in done.stdout and "once more, with dev" in done.stdout

    exp = copy.path / "exp/rounds"
    lines = (exp / "without_dev/rounds.txt").read_text().splitlines()
    rates = [rate(exp / f"round{number}/decode_dev/cer") for number in range(len(lines))]
    best = rates.index(min(rates))
    assert len(rates) == 2
    assert [line.endswith("kept") for line in lines] == [number == best for number in range(len(lines))]
    assert (exp / "without_dev/model/weights.pt").samefile(exp / f"round{best}/model/weights.pt")
    new_audio = frozen.corpus / f"test/audio/{next(iter(read_table(copy.path / 'data/test/text')))}.wav"
    for number, model in enumerate([exp / "model", exp / "without_dev/model"]):  # with no stored frames to lean on
        assert load(shutil.copytree(model, tmp_path / f"moved{number}")).transcribe(new_audio).text
    assert rate(exp / "decode_dev/cer") == rates[best]
    assert "| 240 + 48 + 48 " in done.stdout  # the round and the run with dev each repeat a fifth

    labels = read_table(copy.path / "data/labelled/rounds/round1/text")
    assert np.mean([text.split() == [word for word, *_ in truth[key]] for key, text in labels.items()]) > 0.5
    assert f"has {72 + len(labels)} real" in (log := (exp / "round1/train.log").read_text()) and "fresh" in log
    seconds = [
        sum(load_settings(path).speaker_seconds)
        for path in (copy.path / "exp/tts/encoders/small_bert.adapted/units", exp / "round1/voice")
    ]
    assert seconds[1] > 1.15 * seconds[0]


def test_it_teaches_a_filterbank_model_and_a_voice_that_can_be_heard(frozen, asrtk, tmp_path):
    copy = Recipe(shutil.copytree(frozen.path, tmp_path / "copy", symlinks=True), frozen.corpus, {})
    toy.write_data_dir(tmp_path / "more", 10, 9)
    options = ("--pretrained=none", "--tag=small", "--tts-engine=units", "--set=trainer.updates=2", "--nj=1")
    done = copy.run("--stage=5", "--stop-stage=5", "--teacher=exp/rnnt", "--untranscribed", tmp_path / "more", *options)
    assert "train-gmm: exp/gmm is up to date" in done.stderr and not (copy.path / "exp/aligners").exists()
    labels = copy.path / "data/labelled/small/taught"  # which scores fall short of dev's depends on the CPU
    kept = len(read_table(labels / "text"))
    unsure = len(read_table(labels / "skipped")) if (labels / "skipped").exists() else 0
    assert kept == 10 - unsure >= 8 and f"has {72 + kept} real" in (copy.path / "exp/small/train.log").read_text()
    assert not load(copy.path / "exp/small").extractor.files
    asrtk("synthesize", copy.path / "exp/tts/taught/small/units", "--text=kama", "--out", tmp_path / "kama.wav")
    assert soundfile.info(tmp_path / "kama.wav").duration > 0.3


def test_the_other_methods_work_on_its_frames(frozen, tmp_path):
    copy = Recipe(shutil.copytree(frozen.path, tmp_path / "copy", symlinks=True), frozen.corpus, {})
    toy.write_data_dir(tmp_path / "more", 6, 9)
    (tmp_path / "pool").write_text("kama amé ka ma\nmaka éma ak am\n", encoding="utf-8")
    conf, short = copy.path / "conf", ("--set=trainer.updates=3", "--learn-dev=false", "--without-lm=false")
    (conf / "decode.yaml").write_text("method: greedy")
    (conf / "pretrain_adapted.yaml").write_text("base: pretrain_adapted.yaml\nmodel: {encoder: {head: {dim: 32}}}")
    copy.method("consistency", "--stage=3", "--systems=consistency", "--tag=tied", "--tts-engine=units", *short)
    assert load_history(copy.path / "exp/tied")[-1].train["consistency"] > 0
    more = ("--untranscribed", tmp_path / "more", "--text", tmp_path / "pool", "--set=data.text_after_epochs=0")
    copy.method("pretrain", "--stage=3", "--systems=pretrain_random", "--tag=head", *more, *short)
    assert {"contrastive", "second_decoder"} <= load_history(copy.path / "exp/head/encoder")[-1].train.keys()
    assert "| 3 + 3 " in (copy.path / "exp/RESULTS.md").read_text()


def test_dual_sh_trains_heads_on_its_frames_and_a_voice_on_filterbanks(frozen, tmp_path):
    copy = Recipe(shutil.copytree(frozen.path, tmp_path / "copy", symlinks=True), frozen.corpus, {})
    train, rng = DataDir.load(frozen.path / "data/train"), np.random.default_rng(5)
    for name, speaker in (("voice", "1"), ("transcribed", "13"), ("untranscribed", "zoë")):
        train.subset(train.by_speaker()[speaker]).write(tmp_path / name)
    write_table(tmp_path / "untranscribed/text", dict.fromkeys(train.by_speaker()["zoë"], "zzz"))
    (tmp_path / "pool").write_text("".join(" ".join(toy.sentence(rng)) + "\n" for _ in range(40)), encoding="utf-8")
    (copy.path / "conf/dual_tts.yaml").write_text("base: tts.yaml\nmodel: {listener_dim: 16}")
    updates = [f"{phase}_{model}=3" for phase in ("scratch", "transfer", "round", "distil") for model in ("asr", "tts")]
    settings = ["round_ratios=1 text_ratio=1 rich_asr=200 rich_tts=3", *updates]
    (copy.path / "conf/dual.conf").write_text("\n".join(settings))
    (copy.path / "conf/decode.yaml").write_text("tune_minutes: 0")
    sets = [f"--{name}={tmp_path / name}" for name in ("voice", "transcribed", "untranscribed")]
    encoder = frozen.path.parent / "small bert"
    copy.method("dual", *sets, "--text", tmp_path / "pool", "--from", frozen.path, "--pretrained", encoder)
    scratch, *others = (
        rate(copy.path / f"exp/{tag}/decode_dev/cer") for tag in ("scratch", "transfer", "dual", "distilled")
    )
    assert scratch > 50 and max(others) < 25
    speakers = [load_settings(copy.path / f"exp/{tag}/voice").speakers for tag in ("transfer", "dual", "distilled")]
    assert speakers == [["13", "voice"], ["13", "voice", "zoë"], ["voice"]]
    assert "144 real and 12 synthetic" in (copy.path / "exp/distilled/train.log").read_text()
    assert not [file for file in copy.path.glob("*/dual/**/text") if "zzz" in file.read_text(encoding="utf-8")]
    assert load(copy.path / "exp/distilled/model").features.encoder
    assert (copy.path / "exp/distilled/samples/index.html").exists()


def test_speakers_cost_the_text_nothing_and_learnt_voices_are_named(frozen, asrtk, tmp_path):
    model = shutil.copytree(frozen.path / "exp/rnnt/model", tmp_path / "model")
    assert load(model).speaker_networks is None  # a recipe whose encoder is a folder downloads nothing
    rng = np.random.default_rng(0)
    samples = np.concatenate([toy.speak(toy.sentence(rng), 1.03, rng)[0] for _ in range(8)])
    plain, labelled = (load(model).transcribe(samples, speakers=count) for count in (None, 2))
    assert plain.text == labelled.text != "" and {word.speaker for word in labelled.words} == {"speaker1", "speaker2"}
    asrtk("learn-voices", model, frozen.path / "data/train")
    assert load(model).transcribe(samples, speakers=1).words[0].speaker in toy.VOICES


def test_it_exports_with_its_encoder_in_eight_bits(frozen, asrtk, tmp_path):
    asrtk("export", "--with-sentences", frozen.path / "exp/rnnt", tmp_path)  # so that both have the same LM
    ours, exported = load(frozen.path / "exp/rnnt"), load(tmp_path)
    for path in read_table(frozen.path / "data/test/wav.scp").values():
        assert exported.transcribe(path, speakers=1).text == ours.transcribe(path).text
    for model in (ours, exported):  # both keep the CTC layer, which has learnt the language too
        segments = [segment for path in frozen.corpus.glob("test/audio/*") for segment in model.segments(path)]
        assert all(len(one.encoded.ctc_log_probs) == 2 * len(one.encoded.frames) for one in segments)
        paths = ([token for token, _ in groupby(one.encoded.ctc_log_probs.argmax(axis=1)) if token] for one in segments)
        spelt = "".join(model.model.tokenizer.decode(path) for path in paths)
        assert count_errors("".join(segment.text for segment in segments), spelt).rate < 25
    long = np.random.default_rng(0).normal(size=(3101, 64)).astype(np.float32)  # three windows
    found, expected = (model.model.encode([long], model.search)[0].frames for model in (exported, ours))
    assert np.linalg.norm(found - expected) < 0.15 * np.linalg.norm(expected)
    assert not (tmp_path / "encoder.pt").exists() and "small bert" in (tmp_path / "README.md").read_text()


def test_an_export_holds_no_path_and_no_voice_unless_asked_and_its_card_names_the_model_of_each_rate(
    frozen, asrtk, tmp_path
):
    copy = shutil.copytree(frozen.path, tmp_path / "Ana's recipe", symlinks=True)
    with pytest.raises(UserError, match="learn-voices"):
        asrtk("export", "--with-voices", copy / "exp/rnnt", out := tmp_path / "out")
    asrtk("learn-voices", copy / "exp/rnnt", copy / "data/train")
    asrtk("export", "--with-voices", copy / "exp/rnnt", out)
    assert load(out).known_voices and "names of 3 speakers" in (out / "README.md").read_text()

    asrtk("export", "--language=Toy", copy / "exp/rnnt", out)
    everything = b"".join(path.read_bytes() for path in out.rglob("*") if path.is_file())
    for private in (frozen.path.parent, toy.ROOT, "Ana's", "exp/rnnt", "zoë"):
        assert str(private).encode() not in everything
    assert not load(out).known_voices
    card = (out / "README.md").read_text()
    assert "has learnt from dev. The rates there are those of the model that" in card and "not measured" not in card
