"""The error rates on a model card: those of stage 7, and those with the part of the LM that is exported."""

from pathlib import Path

from asrtk import progress
from asrtk.export.card import MeasuredSet
from asrtk.features.source import FeatureSource
from asrtk.inference.recogniser import Recogniser
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.lm.models import LanguageModels
from asrtk.models.backend import TorchBackend
from asrtk.models.directory import Model
from asrtk.scoring.errors import METRICS, Scores, total
from asrtk.scoring.reports import read_counts
from asrtk.search.stored import load_search_config
from asrtk.stamps import sources_of, why_stale

_MOST_SECONDS = 3600  # a longer set is not decoded again


def scored_dirs(model_dir: Path) -> list[Path]:
    """The decoding directories of the model's experiment whose rates still hold."""
    found = sorted(model_dir.parent.glob("decode_*")) if model_dir.name == "model" else []
    return [path for path in found if all((path / name).is_file() for name in METRICS) and not why_stale(path / "cer")]


def measured_set(decode_dir: Path, model_dir: Path, cut_lms: LanguageModels | None) -> MeasuredSet:
    """`cut_lms` are the exported LMs, if they lack some n-grams."""
    wer, cer = (total(read_counts(decode_dir, metric).values()) for metric in METRICS)
    decoder = _folder_with("weights.pt", sources_of(decode_dir / "text")) or model_dir
    data_dir = _folder_with("utt2spk", sources_of(decode_dir / "cer"))
    name = decode_dir.name.removeprefix("decode_")
    exported = None
    if cut_lms and data_dir and name == data_dir.name:  # and so it was decoded with the model's own settings
        exported = _rates_with(cut_lms, decoder, DataDir.load(data_dir, need_text=True))
    is_own = decoder.resolve() == model_dir.resolve()
    return MeasuredSet(name, wer.length, (wer.rate, cer.rate), exported, is_own)


def _folder_with(name: str, files: list[Path]) -> Path | None:
    return next((file.parent for file in files if file.name == name and file.is_file()), None)


def _rates_with(lms: LanguageModels, model_dir: Path, data: DataDir) -> tuple[float, float] | None:
    """WER and CER, or None if the set is too long or its audio is gone."""
    if any(data.audio_problems()) or sum(utterance_seconds(data).values()) > _MOST_SECONDS:
        return None
    recogniser = Recogniser(TorchBackend(Model.load(model_dir)), load_search_config(model_dir), lms)
    source = FeatureSource(data, recogniser.extractor)
    with progress.showing("export", len(data.utterances), "utterances"):
        texts = {segment.key: segment.text for segment in recogniser.recognise_data(source, data.utterances)}
    references = {key: recogniser.model.tokenizer.normalizer(text) for key, text in data.text.items()}
    wer, cer = (Scores.of(references, texts, metric, "all", data.path).total.rate for metric in METRICS)
    return wer, cer
