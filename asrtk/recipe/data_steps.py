"""The steps of a recipe that prepare data, with its configs and launchers. None loads torch before it has to."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

from asrtk.config import ROOT, config_files, load_config, recipe_config
from asrtk.corpus.scan.config import ImportConfig
from asrtk.errors import UserError
from asrtk.features.frontend import FrontEnd
from asrtk.features.splice import SpliceConfig
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import evenly_spaced
from asrtk.recipe.experiment import UNLABELLED, Experiment
from asrtk.recipe.hand_edits import apply_corrections
from asrtk.recipe.jobs import Jobs
from asrtk.steps.aligner_training import train_aligner
from asrtk.steps.dump import dump, dump_for_encoder
from asrtk.steps.encoder import ImportSettings, import_encoder, part_for_adapters
from asrtk.steps.encoder_frames import compute_frames, has_frozen_layers
from asrtk.steps.features import compute_feats
from asrtk.steps.split import drop_held_out, withhold_text
from asrtk.steps.untranscribed import collect_untranscribed

LANG = Path("data/lang")
_QUICK_TRAIN, _QUICK_HELD_OUT = 120, 15  # utterances
_QUICK_MINUTES = 5  # of untranscribed speech


def install_extra(name: str) -> None:
    """If that fails, the step that needs the package says so."""
    subprocess.run(["bash", ROOT / "tools/install.sh", name], stdout=subprocess.DEVNULL)


def fetch_encoder(source: str, out_dir: Path, conf: Path | None = None, overrides: Sequence[str] = ()) -> None:
    if not FrontEnd.files(out_dir)[0].exists():
        install_extra("pretrained")
    import_encoder(source, out_dir, load_config(ImportSettings, conf or recipe_config("encoder"), overrides))


def part_encoder(frozen_dir: Path, out_dir: Path) -> None:
    part_for_adapters(frozen_dir, out_dir, load_config(ImportSettings, recipe_config("encoder")).cut)


def trim_data(jobs: Jobs, train_dir: Path, held_out: Sequence[Path], train_minutes: float = 0) -> None:
    """Shrink the sets if asked, take held-out speech out of training, and put back corrections made by hand."""
    if train_minutes:
        withhold_text(train_dir, train_minutes, Path("data/withheld"))
    if jobs.quick:
        for directory, count in (dict.fromkeys(held_out, _QUICK_HELD_OUT) | {train_dir: _QUICK_TRAIN}).items():
            data = DataDir.load(directory)
            data.subset(evenly_spaced(data.utterances, count)).write(directory)
    drop_held_out(train_dir, [directory for directory in held_out if directory.is_dir()])
    apply_corrections(Path("data"))


def extract_features(
    jobs: Jobs,
    data_dirs: Sequence[Path],
    encoder: Path | None = None,
    with_copies: bool = False,
    conf: Path | None = None,
    overrides: Sequence[str] = (),
) -> None:
    """Compute filterbanks, and the frames of an encoder's or a model's frozen layers. See `compute_frames`."""
    for data_dir in data_dirs:
        compute_feats(data_dir, conf or recipe_config("feats"), overrides, jobs.train_launcher)
    if encoder and has_frozen_layers(encoder):
        compute_frames(encoder, data_dirs, jobs.train_launcher, jobs.extractor_device, with_copies)


def train_own_aligner(
    jobs: Jobs, data_dir: Path, gmm_dir: Path, encoder: Path | None = None, overrides: Sequence[str] = ()
) -> None:
    """Train an aligner on letters, for a set that the recipe's own does not suit."""
    train_aligner(data_dir, gmm_dir, recipe_config("gmm"), overrides, recipe_config("text"), None, jobs.nj, encoder)


def dump_set(
    data_dir: Path,
    ali_dir: Path | None,
    out_dir: Path,
    encoder: Path | None,
    cmvn: Path | None = None,
    conf: Path | None = None,
    overrides: Sequence[str] = (),
    lang: Path = LANG,
) -> None:
    """Prepare a set for training: in the features of an encoder or a model, or else as spliced filterbanks."""
    if encoder:
        dump_for_encoder(data_dir, ali_dir, out_dir, lang, encoder)
    elif cmvn:
        dump(data_dir, ali_dir, out_dir, lang, cmvn, load_config(SpliceConfig, conf, overrides), config_files(conf))
    else:
        raise UserError("A dump needs --encoder or --cmvn.")


def collect_speech(
    jobs: Jobs,
    sources: Sequence[Path],
    minutes: float,
    train_dirs: Sequence[Path],
    held_out: Sequence[Path],
    out_dir: Path,
    config: ImportConfig,
    import_dir: Path = Path("data/all"),
) -> bool:
    """Gather the speech of `sources`, and the corpus's untranscribed speech. Returns whether there is any to use."""
    if not minutes:
        return False
    # A method, or --train-minutes, may train on only a part of these.
    whole_sets = [path for path in (Path("data/train"), Path("data/withheld")) if (path / "wav.scp").exists()]
    budget = _QUICK_MINUTES if jobs.quick else minutes
    return collect_untranscribed(sources, import_dir, [*train_dirs, *whole_sets], held_out, out_dir, config, budget)


def unlabelled_speech(experiment: Experiment) -> Path | None:
    """Gather the experiment's untranscribed speech, and return its data directory if there is any."""
    options = experiment.options
    sources = [Path(options.untranscribed)] if options.untranscribed else []
    is_found = collect_speech(
        experiment.jobs,
        sources,
        options.untranscribed_minutes,
        [Path("data/train")],
        experiment.held_out,
        UNLABELLED,
        experiment.import_config(),
    )
    return UNLABELLED if is_found else None
