"""A model directory as ONNX graphs, with all else that recognition needs."""

import importlib.util
import logging
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

from asrtk.audio.speech import installed_detector
from asrtk.config import overridden, save_config
from asrtk.errors import UserError
from asrtk.export import graphs
from asrtk.export.card import CARD_FILE, CardFacts, MeasuredSet, card_lines
from asrtk.export.frozen_graph import extractor_graph, in_integers
from asrtk.export.privacy import KeptText, exported_front_end, exported_lms, exported_written
from asrtk.export.projected_lstm import replace_projected_lstms
from asrtk.export.settings import DETECTOR_FILE, FEATURES_GRAPH, FORMAT_VERSION, SETTINGS_FILE, ExportSettings
from asrtk.files import file_digests, write_lines
from asrtk.inference.recogniser import Recogniser
from asrtk.lm.models import LanguageModels
from asrtk.models.backend import TorchBackend
from asrtk.models.cif import CifModel
from asrtk.models.ctc import Ctc
from asrtk.models.directory import Model, find_model_dir, model_files
from asrtk.models.phone_aligner import ALIGNER_FILE
from asrtk.models.transducer import Transducer
from asrtk.nn.cif import HEAD_START
from asrtk.nn.dropout import fixed_randomness
from asrtk.runs.leakage import TRAINED_ON
from asrtk.search.scorer import SearchConfig
from asrtk.search.stored import load_search_config, save_search_config
from asrtk.speakers.names import VOICES_FILE
from asrtk.speakers.networks import network_files
from asrtk.stamps import Step, require_files
from asrtk.steps.export_rates import measured_set, scored_dirs
from asrtk.text.tokens import Tokenizer
from asrtk.written.model import WRITTEN_FILE, WrittenModel

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ExportChoices:
    settings: Sequence[str] = ()  # of the search, such as the chunk_ms that the graphs are built for
    language: str = ""
    licence: str = ""
    kept_text: KeptText = "shared"
    with_voices: bool = False


def export(model_dir: Path, out_dir: Path, choices: ExportChoices) -> None:
    if not importlib.util.find_spec("onnx"):
        raise UserError("Export needs the onnx package.", "Run tools/install.sh export, or pip install onnx.")
    from asrtk.export.writing import write_graph

    model_dir = find_model_dir(model_dir)
    if (out_dir / "weights.pt").exists():
        raise UserError(f"{out_dir} is a model directory.", "Name a new one.")
    require_files([model_dir / VOICES_FILE] if choices.with_voices else [], "Run asrtk learn-voices first.")
    model = TorchBackend(Model.load(model_dir))
    search = overridden(load_search_config(model_dir), choices.settings)
    Recogniser(model, search)  # which sets the chunk's size
    if reason := _why_unexportable(model):
        raise UserError(f"This model cannot be exported: {reason}.", "docs/data.md says which can.")
    scored = scored_dirs(model_dir)
    copied = [*network_files(model_dir), model_dir / ALIGNER_FILE]

    @torch.no_grad()
    def build(scratch: Path) -> None:
        replace_projected_lstms(model.network)
        settings = _settings(model, search)
        parts = _graphs(model, search)
        for name, graph in parts.items():
            write_graph(graph, scratch / name)
        save_config(settings, scratch / SETTINGS_FILE, FORMAT_VERSION)
        save_search_config(search, scratch)
        exported_front_end(model.front_end).save(scratch)
        model.tokenizer.save(scratch)
        shutil.copyfile(installed_detector(), scratch / DETECTOR_FILE)
        lms = _save_text_models(model_dir, model.tokenizer, choices.kept_text, scratch)
        for path in filter(Path.is_file, copied):
            shutil.copyfile(path, scratch / path.name)
        if choices.with_voices:
            shutil.copyfile(model_dir / VOICES_FILE, scratch / VOICES_FILE)
        measured = [measured_set(path, model_dir, None if choices.kept_text == "sentences" else lms) for path in scored]
        _report_cost(measured)
        facts = CardFacts(
            choices.language, choices.licence, model_dir / TRAINED_ON, measured, choices.kept_text, search.marks
        )
        write_lines(scratch / CARD_FILE, card_lines(model, scratch, facts))
        megabytes = sum(path.stat().st_size for path in scratch.iterdir()) / 1e6
        log.info(
            "%s: %.0f MB, checked against PyTorch. Read its %s before you share it.", out_dir, megabytes, CARD_FILE
        )

    # By their digests, as the stamp is handed over too, and must not name paths on this machine.
    inputs = [*model_files(model_dir), model_dir / WRITTEN_FILE, model_dir / VOICES_FILE, *(d / "cer" for d in scored)]
    inputs += copied
    settings = [search, choices, FORMAT_VERSION, file_digests(inputs)]
    with fixed_randomness(torch.device("cpu")):
        Step("export", out_dir, "Run asrtk export again.", settings, []).run(build)


def _save_text_models(model_dir: Path, tokenizer: Tokenizer, kept: KeptText, out_dir: Path) -> LanguageModels:
    whole = LanguageModels.load(model_dir)
    if kept == "shared" and any(lm and lm.sentence_counts is None for lm in (whole.tokens, whole.words)):
        log.warning(
            "The model's LM does not say which n-grams several sentences share, so only its words are kept. "
            "Stages 1 and 6 give it one that does."
        )
    lms = exported_lms(whole, tokenizer, kept)
    lms.save(out_dir)
    if written := WrittenModel.load(model_dir):
        exported_written(written, kept).save(out_dir)
    return lms


def _report_cost(measured: Sequence[MeasuredSet]) -> None:
    for one in measured:
        if one.exported_rates:
            log.info(
                "%s: WER %.2f and CER %.2f with the whole LM, and %.2f and %.2f with the part that is exported.",
                *(one.name, *one.rates, *one.exported_rates),
            )


def _why_unexportable(model: TorchBackend) -> str | None:
    if not isinstance(model.network, Transducer | Ctc | CifModel):
        return "it is no transducer, CTC or CIF model"
    return "its encoder does not stream" if isinstance(model.network, CifModel) and not model.chunk else None


def _repeats(model: TorchBackend, search: SearchConfig) -> int:
    """sherpa-onnx emits one token a row, so each frame is given as many rows as it may have tokens."""
    suits_sherpa = isinstance(model.network, Transducer) and model.front_end.features.is_by_frame
    return search.max_tokens_per_frame if suits_sherpa and not model.chunk else 1


def _graphs(model: TorchBackend, search: SearchConfig) -> dict[str, graphs.Graph]:
    network = model.network
    parts = {}
    if model.front_end.features.encoder:
        parts[FEATURES_GRAPH] = extractor_graph(model.extractor)
    if isinstance(network, Transducer):
        parts |= {"decoder.onnx": graphs.predictor(network), "joiner.onnx": graphs.joiner(network)}
    if model.chunk:
        return parts | {"encoder.onnx": graphs.chunk_encoder(network, model.front_end.output_dim, search)}
    return parts | {
        "encoder.onnx": in_integers(graphs.whole_encoder(network, model.front_end, _repeats(model, search)))
    }


def _settings(model: TorchBackend, search: SearchConfig) -> ExportSettings:
    network = model.network
    cmvn = model.front_end.cmvn
    repeats = _repeats(model, search)
    streams = bool(model.chunk)
    decoder = "transducer" if isinstance(network, Transducer) else "ctc"
    kind: Any = f"streaming_{decoder}" if streams else decoder
    return ExportSettings(
        "cif" if isinstance(network, CifModel) else kind,
        model.chunk,
        model.look_ahead,
        search.max_tokens_per_frame // repeats,
        repeats,
        model.frame_ms,
        model.utterance_seconds,
        model.suits_speech_detector,
        HEAD_START * isinstance(network, CifModel),
        cmvn.mean.tolist() if streams else [],
        cmvn.std.tolist() if streams else [],
        model.token_ms,
        network.joint.from_encoder.bias.tolist() if isinstance(network, Transducer) else [],
        network.encoder.window,
    )
