"""Make a recogniser and a voice from very little data. Each exp/<tag> has the first in model/, the second in voice/.

  Stage 1  data, LM and alignment
  Stage 2  exp/scratch: a recogniser on the transcribed speech alone
  Stage 3  exp/rich: both models on other languages
  Stage 4  exp/transfer: those, fine-tuned
  Stage 5  exp/dual: rounds in which each makes data for the other
  Stage 6  exp/distilled: the final recogniser, and a TTS of the one voice

It needs run.sh's --text. With its --pretrained, the recognisers read that encoder's frames, and the voices stay on
filterbanks, to be heard. conf/dual.conf has the other settings.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrtk.errors import require
from asrtk.recipe.methods.dual_data import DualData
from asrtk.recipe.methods.dual_models import DualConfig, DualModels
from asrtk.recipe.methods.method import Method, method_parser

log = logging.getLogger(__name__)


def main(arguments: Sequence[str]) -> None:
    parser = method_parser("dual", __doc__)
    parser.add_argument("--voice", required=True, metavar="DIR", help="a few transcribed minutes of one clear speaker")
    parser.add_argument("--transcribed", default="data/train", metavar="DIR", help="that of others (%(default)s)")
    parser.add_argument("--untranscribed", required=True, metavar="DIR", help="more recordings of others")
    parser.add_argument(
        "--from", dest="rich", action="append", required=True, metavar="RECIPE", help="in a rich language; repeatable"
    )
    parser.add_argument("--stage", type=int, choices=range(1, 7), default=1)
    parser.add_argument("--stop-stage", type=int, choices=range(1, 7), default=6)
    for flag in ("--asr-config", "--tts-config", "--splice-config"):
        parser.add_argument(flag, metavar="NAME", help="as in conf/dual.conf")
    method = Method(parser, arguments)
    args = method.args
    for recipe in args.rich:
        require(Path(recipe, "run.sh").exists(), f"--from: {recipe} is no recipe.")
    method.defaults.append("--pretrained=none")
    experiment = method.plan()
    require(bool(experiment.options.text), "Give the text with --text FILE.")
    require(
        experiment.kind != "pretrained",
        "It works on filterbanks or a frozen encoder. Set frozen: true in conf/encoder.yaml.",
    )

    given = {name: getattr(args, name) for name in ("asr_config", "tts_config", "splice_config")}
    config = replace(DualConfig.load(), **{name: value for name, value in given.items() if value})
    data = DualData(method, experiment)
    run_stages(range(args.stage, args.stop_stage + 1), config, data, DualModels(method, experiment, config, data))


def run_stages(stages: Sequence[int], config: DualConfig, data: DualData, models: DualModels) -> None:
    """A phase is an experiment, and a set is a data directory under data/dual."""

    def in_stage(number: int, title: str) -> bool:
        if number in stages:
            log.info("\n==== Dual transformation, stage %d: %s", number, title)
        return number in stages

    if in_stage(1, "Data, language model and alignment"):
        data.prepare()

    if in_stage(2, "From scratch"):
        models.train_asr("scratch", "none", config.scratch_asr)

    if in_stage(3, "The rich languages"):
        data.prepare_rich()
        models.train_asr("rich", "none", config.rich_asr)
        models.train_tts("rich", "none", config.rich_tts, "rich_train")

    if in_stage(4, "Transfer"):
        models.train_asr("transfer", "rich", config.transfer_asr)
        models.train_tts("transfer", "rich", config.transfer_tts, "train")

    if in_stage(5, "Rounds"):
        ratios = config.round_ratios.split()
        newest = "transfer"
        for number, ratio in enumerate(ratios, 1):
            phase = "dual" if number == len(ratios) else f"dual_round{number}"
            labelled = f"labelled{number}"
            spoken = f"spoken{number}"
            models.label(newest, labelled)
            models.train_tts(phase, newest, config.round_tts, "train", generated=labelled)
            models.speak_for_asr(phase, newest, labelled, spoken, seed=number)
            models.train_asr(phase, newest, config.round_asr, (labelled, spoken), float(ratio))
            newest = phase

    if in_stage(6, "Distillation"):
        models.label("dual", "labelled")
        models.speak_for_asr("dual", "dual", "labelled", "spoken", seed=0)
        models.train_asr(
            "distilled", config.distil_from, config.distil_asr, ("labelled", "spoken"), config.distil_ratio
        )
        models.speak_as_target("dual", "distilled", "spoken_voice")
        models.train_tts("distilled", config.distil_from, config.distil_tts, "voice", generated="spoken_voice")
        print(f"\nTo hear the voice, open {models.exp_dir('distilled').absolute()}/samples/index.html")
