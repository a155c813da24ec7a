"""Train recognisers of one size on the recipe's transcribed speech, and compare them.

  exp/scratch            with no pretraining
  exp/pretrain_speech    after contrastive pretraining on all the speech, with that of --untranscribed DIR
  exp/pretrain_tts       after that with auxiliary decoders, and with sentences selected from --text and spoken
  exp/pretrain_decoders  on request: with those decoders, but without the text
  exp/pretrain_random    on request: with text that is drawn at random

On filterbanks, the settings are conf/{pretrain,finetune,scratch,select}.yaml. On w2v-BERT, the upper layers go on
pretraining by conf/pretrain_adapted.yaml, or with --effort least the head by conf/pretrain_head.yaml.
The TTS is --tts-engine units.
"""

import json
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrtk.config import load_config, recipe_config
from asrtk.errors import UserError, require
from asrtk.lm.selection import SelectionConfig
from asrtk.recipe.data_steps import LANG, dump_set, extract_features, install_extra, unlabelled_speech
from asrtk.recipe.experiment import Experiment
from asrtk.recipe.methods.method import Method, method_parser
from asrtk.recipe.model_steps import train_model
from asrtk.steps.features import CMVN_FILE
from asrtk.steps.lexicon import make_lexicon
from asrtk.steps.select_text import select_text
from asrtk.steps.texts import plain_texts
from asrtk.steps.tokens import train_tokens
from asrtk.steps.training_run import TrainingRun

log = logging.getLogger(__name__)
_SILENT_SYSTEMS = ("scratch", "pretrain_speech", "pretrain_decoders")
_SPEAKING_SYSTEMS = ("pretrain_tts", "pretrain_random")
_DATA = Path("data/pretrain")
_TRANSCRIPTS = Path("data/train/text")


def main(arguments: Sequence[str]) -> None:
    parser = method_parser("pretrain", __doc__, "scratch pretrain_speech pretrain_tts")
    parser.add_argument(
        "--phonemes", default="", metavar="SOURCE", help="a lexicon, or espeak:LANGUAGE, in place of word pieces"
    )
    method = Method(parser, arguments, _SILENT_SYSTEMS + _SPEAKING_SYSTEMS)
    speaks = not set(method.args.systems).isdisjoint(_SPEAKING_SYSTEMS)
    method.defaults += ["--tts-engine=units", f"--tts={str(speaks).lower()}"]
    experiment = method.plan()
    if experiment.kind == "pretrained":
        log.warning("This encoder cannot be pretrained here, so this uses filterbanks.")
        method.user_options.append("--pretrained=none")
        experiment = method.plan()
    if speaks:
        require(bool(experiment.tts_dir), "Speech is made as batches are built, which only our own TTS engines can do.")
        require(bool(experiment.options.text), "Give the text with --text FILE.")
    method.run_recipe("--stop-stage=3")

    pretraining = _Pretraining(method, experiment)
    pretraining.dump_speech()
    for system in method.args.systems:
        tag = method.tag_of(system)
        pretraining.train_system(system, Path("exp", tag))
        method.run_recipe("--stage=6", f"--tag={tag}", method.baselines(*_SILENT_SYSTEMS))


class _Pretraining:
    def __init__(self, method: Method, experiment: Experiment) -> None:
        self._method = method
        self._experiment = experiment
        self._dump = "dump/pretrain" / experiment.dump.relative_to("dump")
        self._cmvn = Path("data", experiment.train_set, CMVN_FILE)

    def dump_speech(self) -> None:
        experiment = self._experiment
        speech = unlabelled_speech(experiment)
        if speech is None:
            raise UserError("Give the speech with --untranscribed DIR.")
        extract_features(experiment.jobs, [speech], experiment.start)
        self._dump_transcribed(self._dump, experiment.start)
        dump_set(speech, None, self._dump / "untranscribed", experiment.start, self._cmvn, recipe_config("unspliced"))

    def _dump_transcribed(self, dump: Path, encoder: Path | None) -> None:
        for name, source in (("train", self._experiment.train_set), ("dev", "dev")):
            ali_dir = self._experiment.aligner / "ali" / source
            dump_set(Path("data", source), ali_dir, dump / name, encoder, self._cmvn, recipe_config("unspliced"))

    def train_system(self, system: str, exp_dir: Path) -> None:
        experiment = self._experiment
        own_config = Path(experiment.options.train_config) if experiment.has_stored_frames else None
        if system == "scratch":
            self._train(self._first_run(exp_dir, own_config or recipe_config("scratch")))
            return
        conf = recipe_config(f"pretrain_{experiment.kind}" if experiment.has_stored_frames else "pretrain")
        run = replace(self._first_run(exp_dir / "encoder", conf), untranscribed=self._dump / "untranscribed")
        self._train(self._with_losses(run, system))

        dump = Path("dump/init", exp_dir.name)
        self._dump_transcribed(dump, exp_dir / "encoder/model")
        run = self._run(dump, exp_dir, own_config or recipe_config("finetune"))
        # An encoder that has never read letters needs the full learning rate, and a head is small enough for it.
        rate = ["trainer.init_learning_rate=0"] if system == "pretrain_speech" or experiment.has_stored_frames else []
        self._train(replace(run, init=exp_dir / "encoder", set=rate))

    def _first_run(self, exp_dir: Path, conf: Path) -> TrainingRun:
        """Adapted layers start from the imported encoder's."""
        encoder = self._experiment.encoder if self._experiment.kind == "adapted" else None
        return replace(self._run(self._dump, exp_dir, conf), encoder=encoder)

    @staticmethod
    def _run(dump: Path, exp_dir: Path, conf: Path) -> TrainingRun:
        return TrainingRun(dump / "train", dump / "dev", exp_dir, conf)

    def _train(self, run: TrainingRun) -> None:
        train_model(self._experiment.jobs, replace(run, set=[*run.set, *self._experiment.options.set]))

    def _with_losses(self, run: TrainingRun, system: str) -> TrainingRun:
        if system == "pretrain_speech":
            return replace(run, set=["data.text_ratio=0", "objective.decoder_weight=0"])
        if system == "pretrain_decoders":
            return replace(run, set=["data.text_ratio=0", self._second_labels("transcripts", [])])
        name = system.removeprefix("pretrain_")
        spoken = _DATA / f"{name}.txt"
        self._select_text(spoken, at_random=system == "pretrain_random")
        return replace(run, set=[self._second_labels(name, [spoken])], voice=self._experiment.tts_dir, text=[spoken])

    def _select_text(self, out: Path, at_random: bool) -> None:
        experiment = self._experiment
        config = replace(load_config(SelectionConfig, recipe_config("select")), at_random=at_random)
        with plain_texts(experiment.texts, experiment.import_config().tiers) as pools:
            select_text(LANG, out, [_TRANSCRIPTS], [], pools, experiment.held_out_texts, config, experiment.jobs.seed)

    def _second_labels(self, name: str, texts: Sequence[Path]) -> str:
        """Make what the second decoder reads, and return the setting that names it."""
        phonemes = self._method.args.phonemes
        if phonemes.startswith("espeak:"):
            labels = _DATA / f"{name}.lexicon.txt"
            install_extra("espeak")
            make_lexicon(phonemes.removeprefix("espeak:"), LANG, _TRANSCRIPTS, texts, labels)
        elif phonemes:
            labels = self._method.absolute(phonemes)
        else:
            labels = _DATA / "lang"
            units = "char" if (LANG / "tokens.model").exists() else "bpe"
            train_tokens([_TRANSCRIPTS.parent], labels, recipe_config("text"), [f"units={units}"])
        return f"objective.second_labels={json.dumps(str(labels), ensure_ascii=False)}"
