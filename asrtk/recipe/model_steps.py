"""The steps of a recipe that train or run a network, with its configs and launchers."""

import shlex
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrtk.config import recipe_config
from asrtk.errors import UserError
from asrtk.models.directory import find_model_dir
from asrtk.recipe.data_steps import LANG, extract_features, install_extra, train_own_aligner
from asrtk.recipe.jobs import Jobs
from asrtk.runs.directory import WITHOUT_DEV
from asrtk.steps.aligner import align
from asrtk.steps.decode import Decoding, decode
from asrtk.steps.external_tts import synthesize_audio
from asrtk.steps.pseudo_label import ConfidenceFilter, label_with_model
from asrtk.steps.training_run import TrainingRun
from asrtk.steps.tts import Aligned, train_tts
from asrtk.tts.script import Texts


def with_schedule(jobs: Jobs, overrides: Sequence[str]) -> list[str]:
    """A quick run's short schedule goes over the training config, and under any other override."""
    return [f"@{recipe_config('quick')}", *overrides] if jobs.quick else [*overrides]


def train_model(jobs: Jobs, run: TrainingRun, fresh_tts: Path | None = None) -> None:
    """Train in this process, in several, or through cuda_cmd. `fresh_tts` speaks by conf/synthetic.yaml."""
    if fresh_tts:
        run = replace(run, voice=fresh_tts, set=[f"@{recipe_config('synthetic')}", *run.set])
    run = replace(run, set=with_schedule(jobs, run.set), seed=jobs.seed, device=jobs.device_for(jobs.cuda_cmd))
    processes = jobs.gpus or jobs.processes
    if processes == 1 and not jobs.cuda_cmd:
        run.run()
        return
    program = ["asrtk"]
    if processes > 1:
        program = [
            "torchrun",
            "--standalone",
            "--local-addr",
            "127.0.0.1",
            "--nproc-per-node",
            str(processes),
            "-m",
            "asrtk",
        ]
    if jobs.cuda_cmd:
        program = [*shlex.split(jobs.cuda_cmd), "--gpu", str(jobs.gpus), str(run.exp_dir / "log/train.log"), *program]
    if subprocess.run([*program, *run.arguments()]).returncode:
        raise UserError(f"The training of {run.exp_dir} failed.", "The lines above say why.")


def train_own_tts(
    jobs: Jobs,
    sets: Sequence[Aligned],
    out_dir: Path,
    conf: Path,
    overrides: Sequence[str] = (),
    encoder: Path | None = None,
    init: Path | None = None,
    text_conf: Path | None = None,
) -> None:
    """Train a TTS in the features of an encoder or a model, or else in filterbanks. See `train_tts`."""
    text_conf = text_conf or recipe_config("text")
    train_tts(
        sets, out_dir, conf, with_schedule(jobs, overrides), text_conf, jobs.seed, jobs.device_for(), init, encoder
    )


def tts_config(engine: str) -> Path:
    return recipe_config("tts" if engine == "duration" else engine)


def with_own_alignment(data_dir: Path) -> Aligned:
    """Generated sets have their alignment inside them."""
    return Aligned(data_dir, data_dir / "ali")


def synthesize_externally(
    jobs: Jobs, engine: str, texts: Texts, out: Aligned, encoder: Path | None, conf: Path, overrides: Sequence[str]
) -> None:
    """Another program's audio gets features, and an aligner of its own, as the recipe's has heard no such voice."""
    if engine.startswith("espeak:") and not shutil.which("espeak-ng"):
        install_extra("espeak")
    synthesize_audio(engine, LANG, texts, out.data_dir, conf, overrides, jobs.seed, jobs.nj)
    extract_features(jobs, [out.data_dir], encoder)
    train_own_aligner(jobs, out.data_dir, out.ali_dir / "gmm")
    align(out.ali_dir / "gmm", out.data_dir, out.ali_dir, jobs.train_launcher)


def decoding_by(jobs: Jobs) -> Decoding:
    return Decoding(jobs.decode_launcher, jobs.device_for(jobs.decode_cmd))


def label_speech(
    jobs: Jobs,
    model: Path,
    gmm_dir: Path,
    data_dir: Path,
    out_dir: Path,
    limits: ConfidenceFilter,
    encoder: Path | None = None,
    dev_dir: Path | None = None,
    how: Decoding | None = None,
) -> bool:
    """Write and align the pseudo-labels, with the features of `encoder` too. Returns whether any was kept."""
    model = find_model_dir(model)
    if (model.parent / WITHOUT_DEV / "model").exists():
        model = model.parent / WITHOUT_DEV / "model"  # so that dev stays a fair test
    extract_features(jobs, [data_dir], model)
    if encoder:
        extract_features(jobs, [data_dir], encoder)
    label_with_model(model, data_dir, out_dir, limits, dev_dir, how or decoding_by(jobs))
    if not (out_dir / "text").exists():
        return False
    align(gmm_dir, *with_own_alignment(out_dir), jobs.train_launcher)
    return True


def decode_sets(jobs: Jobs, exp_dir: Path, sets: Sequence[str], without_lm: bool = False) -> None:
    how = decoding_by(jobs)
    for name in sets:
        decode(exp_dir / "model", Path("data", name), exp_dir / f"decode_{name}", how)
        if without_lm:
            decode(exp_dir / "model", Path("data", name), exp_dir / f"decode_{name}_no_lm", replace(how, lm=False))
