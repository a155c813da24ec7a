"""A model directory as ONNX graphs, with its feature settings and tokens."""

import importlib.util
import logging
from collections.abc import Sequence
from pathlib import Path

import torch

from asrtk.config import save_config
from asrtk.errors import UserError
from asrtk.export import graphs
from asrtk.inference.recogniser import Recogniser
from asrtk.models.cif import CifModel
from asrtk.models.directory import Model, find_model_dir, model_files
from asrtk.models.transducer import Transducer
from asrtk.nn.cif import HEAD_START
from asrtk.nn.dropout import fixed_randomness
from asrtk.nn.predictors import StatelessPredictor
from asrtk.stamps import Step

log = logging.getLogger(__name__)


def export(model_dir: Path, out_dir: Path, settings: Sequence[str] = ()) -> None:
    """`settings` change the search settings that the graphs are built for, such as chunk_ms."""
    if not all(map(importlib.util.find_spec, ("onnx", "onnxruntime"))):
        raise UserError("Export needs onnx and onnxruntime.", "Run tools/install.sh export, or pip install them.")
    from asrtk.export.runtime import FORMAT_VERSION, SETTINGS_FILE, ExportSettings
    from asrtk.export.writing import write_graph

    model_dir = find_model_dir(model_dir)
    if (out_dir / "weights.pt").exists():
        raise UserError(f"{out_dir} is a model directory.", "Name a new one.")
    recogniser = Recogniser.load(model_dir, lm=False, settings=settings)
    model, network, search = recogniser.model, recogniser.network, recogniser.search
    if reason := why_unexportable(model):
        raise UserError(f"This model cannot be exported: {reason}.", "docs/export.md says which can.")
    encoder, cmvn, is_cif = network.encoder, model.front_end.cmvn, isinstance(network, CifModel)

    @torch.no_grad()
    def build(scratch: Path) -> None:
        parts = {}
        if isinstance(network, Transducer) and isinstance(network.predictor, StatelessPredictor):
            parts["decoder"], parts["joiner"] = graphs.predictor_and_joiner(network, network.predictor)
        if isinstance(network, Transducer) and not encoder.chunk:
            # sherpa-onnx emits one token a row, so each frame is given as many rows as it may have tokens.
            parts["encoder"] = graphs.whole_encoder(network, model.front_end, search.max_tokens_per_frame)
        else:
            parts["encoder"] = graphs.chunk_encoder(network, model.front_end.output_dim, search)
        for name, graph in parts.items():
            write_graph(graph, scratch / f"{name}.onnx")
        stored = ExportSettings(
            "cif" if is_cif else "streaming_transducer" if encoder.chunk else "transducer",
            encoder.chunk,
            encoder.look_ahead,
            search.max_tokens_per_frame if encoder.chunk else 1,
            cmvn.mean.tolist(),
            cmvn.std.tolist(),
            HEAD_START * is_cif,
        )
        save_config(stored, scratch / SETTINGS_FILE, FORMAT_VERSION)
        model.front_end.save(scratch)
        model.tokenizer.save(scratch)
        log.info("%s: %s, checked against PyTorch.", out_dir, ", ".join(f"{name}.onnx" for name in sorted(parts)))

    with fixed_randomness(torch.device("cpu")):
        Step("export", out_dir, "Run asrtk export again.", search, model_files(model_dir)).run(build)


def why_unexportable(model: Model) -> str | None:
    network = model.network
    if not isinstance(network, Transducer | CifModel):
        return "it is neither a transducer nor a CIF model"
    if not model.front_end.config.features.is_by_frame:
        return "a pretrained encoder's features are not ones that ONNX runtimes compute"
    if isinstance(network, CifModel) and not network.encoder.chunk:
        return "its encoder does not stream"
    if isinstance(network, Transducer) and not isinstance(network.predictor, StatelessPredictor):
        return "the graphs have no state for an LSTM predictor"
    if any(isinstance(layer, torch.nn.LSTM) and layer.proj_size for layer in network.modules()):
        return "ONNX has no LSTM with a projection"
    return None
