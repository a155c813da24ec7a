"""Times `asrtk train-gmm` against 40 iterations of monophone training with Kaldi's binaries.

Both get the same features, pronunciations, number of Gaussians and cores. Kaldi is handed its features ready made,
while asrtk's time includes deriving them and starting Python. Run it in a recipe after stage 1, on an idle machine,
with Kaldi's and OpenFst's binaries on the PATH.
"""

import argparse
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from asrtk.config import load_config
from asrtk.features.extractor import Extractor
from asrtk.features.source import FeatureSource
from asrtk.files import write_lines
from asrtk.gmm.model import GmmConfig
from asrtk.gmm.units import SILENCE, UnitSet
from asrtk.kaldi.archives import ArchiveWriter
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import write_table
from asrtk.models.aligner import AlignerFeatures
from asrtk.steps.aligner_training import training_features
from asrtk.steps.features import require_feature_config
from asrtk.text.lexicon import read_lexicon
from asrtk.text.normalize import Normalizer
from asrtk.text.pronunciation import Pronouncer
from asrtk.text.tokens import TextConfig

# The schedule that Kaldi's recipes use for monophones.
ITERATIONS, LAST_GROWTH = 40, 30
REALIGN_AT = {*range(1, 11), *range(12, 21, 2), *range(23, 39, 3)}
SCALES = "--transition-scale=1.0 --acoustic-scale=0.1 --self-loop-scale=0.1"


def write_kaldi_inputs(args: argparse.Namespace, config: GmmConfig, work: Path) -> int:
    """Write features and transcripts for each job, a lexicon and a topology. Returns the number of HMM states."""
    data, normalizer = DataDir.load(args.data), Normalizer(load_config(TextConfig, args.text_conf).normalize)
    lexicon = read_lexicon(args.lexicon, normalizer)
    feats = training_features(
        AlignerFeatures(FeatureSource(data, Extractor(require_feature_config(args.data)))), config.max_train_minutes
    )
    text = {key: normalizer.words(data.text[key]) for key in feats}
    words = {word: n for n, word in enumerate(sorted({word for line in text.values() for word in line}), 1)}
    units = UnitSet.of_words([*words], Pronouncer(lexicon))
    for job in range(args.nj):
        keys = list(feats)[job :: args.nj]
        with ArchiveWriter(work, work, "feats") as writer:
            for key in keys:
                writer.write(key, feats[key])
        write_table(work / f"feats.{job}", writer.entries)
        write_table(work / f"text.{job}", {key: " ".join(str(words[word]) for word in text[key]) for key in keys})

    # State 1 starts a word, and state 2 is a pause. Kaldi's phone ids start at 1.
    half = -math.log(0.5)
    arcs, states = [f"0 1 0 0 {half}", f"0 2 0 0 {half}", f"2 1 {SILENCE + 1} 0"], 3
    for word, number in words.items():
        for spelling in units.spellings(word):
            source, output = 1, number
            for name in spelling[:-1]:
                arcs.append(f"{source} {states} {units.id_of(name) + 1} {output}")
                source, output, states = states, 0, states + 1
            arcs += [f"{source} {end} {units.id_of(spelling[-1]) + 1} {output} {half}" for end in (1, 2)]
    write_lines(work / "L.txt", [*arcs, "1"])
    size = config.states_per_unit
    hmm = [f"<State> {s} <PdfClass> {s} <Transition> {s} 0.75 <Transition> {s + 1} 0.25 </State>" for s in range(size)]
    phones = " ".join(str(number + 1) for number in range(len(units.names)))
    head, tail = f"<Topology> <TopologyEntry> <ForPhones> {phones} </ForPhones>", "</TopologyEntry> </Topology>"
    write_lines(work / "topo", [head, *hmm, f"<State> {size} </State>", tail])
    return size * len(units.names)


def train_with_kaldi(work: Path, jobs: int, states: int, gaussians: int) -> tuple[float, float, int]:
    """Seconds taken, the final log likelihood of a frame, and the final number of Gaussians."""

    def run(command: str) -> str:
        environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
        done = subprocess.run(command.split(), cwd=work, env=environment, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"{command} failed:\n{done.stderr}")
        return done.stdout + done.stderr

    def in_jobs(command: str) -> list[str]:
        with ThreadPoolExecutor(jobs) as pool:
            return list(pool.map(run, (command.replace("JOB", str(job)) for job in range(jobs))))

    run("fstcompile L.txt L.unsorted")
    run("fstarcsort --sort_type=olabel L.unsorted L.fst")
    accumulate = "gmm-acc-stats-ali mdl scp:feats.JOB ark:ali.JOB acc.JOB"
    realign = f"gmm-align-compiled {SCALES} --beam=10 --retry-beam=40 mdl ark:fsts.JOB scp:feats.JOB ark:ali.JOB"
    started = time.perf_counter()
    run("gmm-init-mono --train-feats=scp:feats.0 topo 39 mdl tree")
    in_jobs("compile-train-graphs tree mdl L.fst ark:text.JOB ark:fsts.JOB")
    in_jobs("align-equal-compiled ark:fsts.JOB scp:feats.JOB ark:ali.JOB")
    for iteration in range(ITERATIONS):
        if iteration in REALIGN_AT:
            in_jobs(realign.replace("--beam=10", "--beam=6") if iteration == 1 else realign)
        in_jobs(accumulate)
        run("gmm-sum-accs acc " + " ".join(f"acc.{job}" for job in range(jobs)))
        target = states + (gaussians - states) * min(iteration, LAST_GROWTH) // LAST_GROWTH
        run(f"gmm-est --mix-up={target} --power=0.25 mdl acc mdl")
    seconds = time.perf_counter() - started
    in_jobs(realign)  # not timed: the last model is scored on its own alignment, as asrtk's is
    found = [re.findall(r"\(Gaussian only\) = (\S+) over (\S+) frames", log)[0] for log in in_jobs(accumulate)]
    likelihood = sum(float(mean) * float(frames) for mean, frames in found) / sum(float(frames) for _, frames in found)
    return seconds, likelihood, int(re.findall(r"number of gaussians (\d+)", run("gmm-info mdl"))[0])


def train_with_asrtk(args: argparse.Namespace, out_dir: Path) -> tuple[float, float, int]:
    options = ["--conf", args.conf, "--text-conf", args.text_conf, "--lexicon", args.lexicon, "--nj", str(args.nj)]
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "asrtk", "train-gmm", *options, args.data, out_dir], check=True)
    seconds = time.perf_counter() - started
    gaussians, likelihood = re.findall(r"(\d+) Gaussians, log likelihood (\S+)", (out_dir / "train.log").read_text())[
        -1
    ]
    return seconds, float(likelihood), int(gaussians)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default="data/train")
    parser.add_argument("--conf", type=Path, default="conf/gmm.yaml")
    parser.add_argument("--text-conf", type=Path, default="conf/text.yaml")
    parser.add_argument("--lexicon", type=Path, default="data/local/lexicon.txt")
    parser.add_argument("--nj", type=int, default=2)
    args = parser.parse_args()
    config = load_config(GmmConfig, args.conf)
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        train_with_asrtk(args, work / "warm")  # numba compiles once after an install
        results = {"asrtk": train_with_asrtk(args, work / "gmm")}
        results["Kaldi"] = train_with_kaldi(work, args.nj, write_kaldi_inputs(args, config, work), config.gaussians)
    for name, (seconds, likelihood, gaussians) in results.items():
        print(f"{name}: {seconds:.1f} s, {gaussians} Gaussians, log likelihood {likelihood:.3f} a frame")
    print(f"asrtk is {results['Kaldi'][0] / results['asrtk'][0]:.1f} times as fast")


if __name__ == "__main__":
    main()
