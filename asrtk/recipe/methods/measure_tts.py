"""Measure our own TTS engines in two ways, both without an LM.

Clarity: a recogniser's error rate on the TTS's rendering of the dev transcripts, which neither has seen.
Variety: the error rate on real dev speech of a recogniser that is trained on synthetic speech alone.
"""

from collections.abc import Sequence
from pathlib import Path

from asrtk.config import recipe_config
from asrtk.errors import UserError
from asrtk.files import read_lines
from asrtk.jobs.launch import Launcher
from asrtk.recipe.data_steps import dump_set
from asrtk.recipe.experiment import synthetic_set
from asrtk.recipe.methods.method import Method, method_parser
from asrtk.recipe.model_steps import train_model, with_own_alignment
from asrtk.scoring.errors import METRICS
from asrtk.stamps import require_files
from asrtk.steps.decode import Decoding, decode
from asrtk.steps.features import CMVN_FILE
from asrtk.steps.score import score_decode
from asrtk.steps.synthesis import synthesize_data
from asrtk.steps.texts import plain_texts
from asrtk.steps.training_run import TrainingRun
from asrtk.tts.script import Texts


def main(arguments: Sequence[str]) -> None:
    parser = method_parser("measure_tts", __doc__)
    parser.add_argument("--recogniser", default="exp/real", help="one that heard only real speech (%(default)s)")
    method = Method(parser, arguments)
    method.defaults.append("--tts=true")
    experiment = method.plan()
    options = experiment.options
    tts_dir = experiment.tts_dir
    if tts_dir is None:
        raise UserError("It measures --tts-engine duration or units.")
    recogniser = Path(method.args.recogniser.removesuffix("/model"), "model")
    require_files([recogniser / "model.yaml"], "Train it with consistency.sh --systems real.")
    method.run_recipe("--stop-stage=4")

    out_dir = Path("exp/tts_measures", method.args.tag or synthetic_set(options.tts_engine))
    spoken_dev = with_own_alignment(out_dir / "dev_tts")
    spoken_train = with_own_alignment(out_dir / "train_tts")
    conf = recipe_config("synthesis")
    as_they_are = ["copies=1", "shuffle_words=false"]
    synthesize_data(tts_dir, Texts(Path("data/dev/text"), [], []), *spoken_dev, conf, as_they_are, options.seed)
    with plain_texts(experiment.texts, experiment.import_config().tiers) as unpaired:
        texts = Texts(Path("data/train/text"), unpaired, experiment.held_out_texts)
        synthesize_data(tts_dir, texts, *spoken_train, conf, [], options.seed)
    cmvn = Path("data", experiment.train_set, CMVN_FILE)
    dump_set(*spoken_train, out_dir / "dump", experiment.start, cmvn, recipe_config("splice"))
    synthetic_only = out_dir / "synthetic_only"
    dumps = out_dir / "dump", experiment.dump / "dev"
    run = TrainingRun(
        *dumps, synthetic_only, Path(options.train_config), options.set, experiment.encoder, experiment.init
    )
    train_model(experiment.jobs, run)

    _report(recogniser, Path("data/dev"), out_dir / "real")
    _report(recogniser, spoken_dev.data_dir, out_dir / "clarity")
    _report(synthetic_only / "model", Path("data/dev"), out_dir / "variety")


def _report(model_dir: Path, data_dir: Path, decode_dir: Path) -> None:
    decode(model_dir, data_dir, decode_dir, Decoding(Launcher(), lm=False))
    score_decode(model_dir, data_dir, decode_dir, "cer")
    for metric in METRICS:
        print(f"{decode_dir.name}:", next(read_lines(decode_dir / metric))[1], decode_dir / metric)
