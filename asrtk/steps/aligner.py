"""Stage 2: training the GMM-HMM, and forced alignment."""

import logging
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from asrtk.config import config_files, load_config, load_stored, save_config
from asrtk.features.config import FeatureConfig
from asrtk.features.source import FeatureSource, stored_feature_config
from asrtk.files import write_lines
from asrtk.gmm.cepstra import add_deltas, speaker_means, static_cepstra
from asrtk.gmm.model import GmmConfig, GmmHmm, why_unalignable
from asrtk.gmm.spans import ALIGN_REMEDY, FRAMES_PER_SECOND, SUSPECTS, alignment_files, ctm_text
from asrtk.gmm.suspects import Fit, choose_decoys, find_suspects
from asrtk.gmm.train import train_gmm
from asrtk.gmm.units import GARBAGE
from asrtk.jobs.launch import Launcher
from asrtk.kaldi.archives import ArchiveWriter
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import write_table
from asrtk.seeds import derive_seed
from asrtk.stamps import Step, require_files
from asrtk.steps.skipped import report_skipped
from asrtk.steps.textgrids import write_textgrids
from asrtk.text.lexicon import read_lexicon
from asrtk.text.normalize import Normalizer, NormalizerConfig
from asrtk.text.tokens import TextConfig

log = logging.getLogger(__name__)

FORMAT_VERSION = 2
_SETTINGS = "gmm.yaml"


@dataclass(frozen=True)
class AlignerSettings:
    gmm: GmmConfig = field(default_factory=GmmConfig)
    features: FeatureConfig = field(default_factory=FeatureConfig)
    normalize: NormalizerConfig = field(default_factory=NormalizerConfig)


def train_aligner(
    data_dir: Path,
    out_dir: Path,
    conf: Path | None = None,
    overrides: Sequence[str] = (),
    text_conf: Path | None = None,
    lexicon_path: Path | None = None,
    threads: int = 1,
) -> None:
    data = DataDir.load(data_dir, need_text=True)
    settings = AlignerSettings(
        load_config(GmmConfig, conf, overrides),
        stored_feature_config(data_dir) or FeatureConfig(),
        load_config(TextConfig, text_conf).normalize,
    )
    source = FeatureSource(data, settings.features)
    normalizer = Normalizer(settings.normalize)
    lexicon = read_lexicon(lexicon_path, normalizer) if lexicon_path else {}

    def build(scratch: Path) -> None:
        sample = training_features(source, settings.gmm.max_train_minutes)
        if not sample:
            report_skipped(source.skipped, len(data.utterances), scratch, out_dir / "skipped")
        corpus = [(feats, normalizer.words(data.text[key])) for key, feats in sample.items()]
        if lexicon and (unlisted := {word for _, words in corpus for word in words} - lexicon.keys()):
            write_lines(scratch / "oov.txt", sorted(unlisted))
            log.warning(
                "%d words are not in the lexicon, and are spelt by letter: %s", len(unlisted), out_dir / "oov.txt"
            )
        lines: list[str] = []
        train_gmm(corpus, lexicon, settings.gmm, threads, lines.append).save(scratch)
        save_config(settings, scratch / _SETTINGS, FORMAT_VERSION)
        write_lines(scratch / "train.log", lines)
        log.info("%s: %s; %s.", out_dir, lines[0], lines[-1])

    inputs = [*source.inputs(), *data.files("text", "utt2spk"), *([lexicon_path] if lexicon_path else [])]
    configs = config_files(conf) + config_files(text_conf)
    Step("train-gmm", out_dir, ALIGN_REMEDY, [settings, source.audio_state()], inputs, configs).run(build)


def training_features(source: FeatureSource, max_minutes: float) -> dict[str, np.ndarray]:
    """The aligner's features (T, 39) for all utterances, or for a fixed random sample of `max_minutes`."""
    data, frames_left = source.data, max_minutes * 60 * FRAMES_PER_SECOND
    sample = {}
    for key, cepstra in _cepstra(source, sorted(data.utterances, key=derive_seed)):
        sample[key] = cepstra
        if (frames_left := frames_left - len(cepstra)) <= 0:
            break
    means = speaker_means((data.speaker(key), cepstra) for key, cepstra in sample.items())
    return {key: add_deltas(sample[key] - means[data.speaker(key)]) for key in sorted(sample)}


def align(gmm_dir: Path, data_dir: Path, out_dir: Path, launcher: Launcher) -> None:
    """Write ali.scp (a unit for each frame), units.txt, words.ctm, units.ctm, scores, suspects and textgrids/."""
    model_files = [gmm_dir / _SETTINGS, *GmmHmm.files(gmm_dir)]
    require_files(model_files, "Run stage 2 (run.sh --stage 2), or asrtk train-gmm.")
    data = DataDir.load(data_dir, need_text=True)
    source = FeatureSource(data, load_stored(AlignerSettings, gmm_dir / _SETTINGS, FORMAT_VERSION).features)

    def build(scratch: Path) -> None:
        means = speaker_means((data.speaker(key), cepstra) for key, cepstra in _cepstra(source, data.utterances))

        def in_shards(function: Callable[..., dict], keys: list[str], name: str, **more: str) -> list[dict]:
            calls = [
                {"gmm_dir": str(gmm_dir), "data_dir": str(data_dir), "part": part, "utterances": shard, **more,
                 "means": {speaker: means[speaker].tolist() for speaker in means.keys() & map(data.speaker, shard)}}
                for part, shard in enumerate(launcher.shards([[key] for key in keys]))
            ]  # fmt: skip
            return launcher.map(function, calls, out_dir / "log", name)

        def score_decoys(keys: list[str]) -> dict[str, float]:
            return {key: score for found in in_shards(decoy_shard, keys, "decoys") for key, score in found.items()}

        results = in_shards(align_shard, data.utterances, "align", out_dir=str(out_dir), scratch=str(scratch))
        merged = {name: {k: v for result in results for k, v in result[name].items()} for name in results[0]}
        report_skipped(merged["skipped"], len(data.utterances), scratch, out_dir / "skipped")
        if merged["unseen"]:
            write_table(scratch / "unseen_units", merged["unseen"])
            log.warning(
                "%d utterances have units never seen in training: %s", len(merged["unseen"]), out_dir / "unseen_units"
            )
        write_table(scratch / "ali.scp", merged["entries"])
        fits = {key: Fit(*fit) for key, fit in merged["fits"].items()}
        write_table(scratch / "scores", {key: f"{fit.score:.3f}" for key, fit in fits.items()})
        suspects = merged["too_wordy"] | {
            key: f"Its alignment score is {fits[key].score:.2f}, {deviations:.1f} deviations below the usual."
            for key, deviations in find_suspects(fits, data.speaker, score_decoys).items()
        }
        write_table(scratch / SUSPECTS, suspects)
        shutil.copy(gmm_dir / "units.txt", scratch)
        for path in alignment_files(scratch):
            _join_parts(path, len(results))
        write_textgrids(data, fits, scratch)
        log.info("%s: %d utterances. %d transcripts are probably wrong.", out_dir, len(fits), len(suspects))

    inputs = [*model_files, *source.inputs(), *data.files("text", "utt2spk")]
    Step("align", out_dir, ALIGN_REMEDY, source.audio_state(), inputs).run(build)


def align_shard(
    gmm_dir: str,
    data_dir: str,
    out_dir: str,
    scratch: str,
    part: int,
    utterances: list[str],
    means: dict[str, list[float]],
) -> dict[str, dict]:
    model, normalizer, source = _open(gmm_dir, data_dir)
    data = source.data
    found: dict[str, dict] = {"fits": {}, "unseen": {}, "too_wordy": {}}
    words_path, units_path = (_part(path, part) for path in alignment_files(Path(scratch)))
    with (
        ArchiveWriter(Path(scratch), Path(out_dir), "ali") as writer,
        open(words_path, "w", encoding="utf-8") as words_ctm,
        open(units_path, "w", encoding="utf-8") as units_ctm,
    ):
        for key, cepstra in _cepstra(source, utterances):
            words = normalizer.words(data.text[key])
            graph = model.graph(words)
            if reason := why_unalignable(len(cepstra), graph):
                source.skipped[key] = reason
                if len(cepstra) < graph.min_frames:
                    found["too_wordy"][key] = reason
                continue
            feats = add_deltas(cepstra - np.array(means[data.speaker(key)], dtype=np.float32))
            alignment, labels, score = model.align(feats, words, graph)
            found["fits"][key] = score, len(feats)
            writer.write(key, labels)
            words_ctm.write(ctm_text(key, alignment.words))
            units_ctm.write(ctm_text(key, alignment.units))
            if names := {name for name in graph.unit_names if model.units.id_of(name) == GARBAGE}:
                found["unseen"][key] = " ".join(sorted(names))
    return found | {"entries": writer.entries, "skipped": source.skipped}


def decoy_shard(
    gmm_dir: str, data_dir: str, part: int, utterances: list[str], means: dict[str, list[float]]
) -> dict[str, float]:
    """The median score of other transcripts on each utterance's audio."""
    model, normalizer, source = _open(gmm_dir, data_dir)
    decoys, medians = choose_decoys(utterances, source.data.text), {}
    for key, cepstra in _cepstra(source, utterances):
        feats = add_deltas(cepstra - np.array(means[source.data.speaker(key)], dtype=np.float32))
        graphs = ((words, model.graph(words)) for words in map(normalizer.words, decoys[key]))
        if scores := [
            model.align(feats, words, graph)[2] for words, graph in graphs if not why_unalignable(len(feats), graph)
        ]:
            medians[key] = float(np.median(scores))
    return medians


def _open(gmm_dir: str, data_dir: str) -> tuple[GmmHmm, Normalizer, FeatureSource]:
    settings = load_stored(AlignerSettings, Path(gmm_dir, _SETTINGS), FORMAT_VERSION)
    source = FeatureSource(DataDir.load(Path(data_dir)), settings.features)
    return GmmHmm.load(Path(gmm_dir), settings.gmm), Normalizer(settings.normalize), source


def _cepstra(source: FeatureSource, utterances: Sequence[str]) -> Iterator[tuple[str, np.ndarray]]:
    return ((key, static_cepstra(feats, source.config.kind == "fbank")) for key, feats in source.read(utterances))


def _part(path: Path, part: int) -> Path:
    return path.with_name(f"{path.name}.{part}")


def _join_parts(path: Path, count: int) -> None:
    with open(path, "wb") as joined:
        for part in range(count):
            with open(_part(path, part), "rb") as stream:
                shutil.copyfileobj(stream, joined)
            _part(path, part).unlink()
