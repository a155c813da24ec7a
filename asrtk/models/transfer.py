"""Starting one model from the weights of another, whose tokens and speakers may differ."""

from collections.abc import Sequence

import torch
from torch import nn

from asrtk.models.directory import Model

# The layers with a row for each token.
_BY_TOKEN = ("predictor.embedding", "joint.output", "embedding", "output", "before", "ctc", "ctc_layer")
_TTS_BY_TOKEN = ("tokens", "listener.output")
_SHOWN = 200


@torch.no_grad()
def transfer(old: Model, new: Model) -> tuple[list[nn.Parameter], list[str]]:
    """Copy what fits. Returns the trainable parameters that were copied whole, and lines on what was and was not."""
    rows = shared_tokens(old.tokenizer.tokens, new.tokenizer.tokens)
    is_one_type = type(old.network) is type(new.network)  # else layers of one name have other jobs
    old_speakers = {name: row for row, name in enumerate(old.settings.speakers)}
    shared = dict.fromkeys(_TTS_BY_TOKEN if old_speakers else _BY_TOKEN, rows)
    shared["speakers"] = {
        row: old_speakers[name] for row, name in enumerate(new.settings.speakers) if name in old_speakers
    }
    theirs = dict(old.network.named_parameters())
    whole = {}
    fresh = []
    for name, parameter in new.network.named_parameters():
        if name not in theirs or not (is_one_type or name.startswith("encoder.")):
            fresh.append(name)
        elif (kept := shared.get(name.rpartition(".")[0])) is not None:
            parameter[list(kept)] = theirs.pop(name)[list(kept.values())]
            if len(kept) == len(parameter):
                whole[name] = parameter
        else:
            parameter.copy_(theirs.pop(name))
            whole[name] = parameter
    buffers = {name: value for name, value in old.network.named_buffers() if name.startswith("encoder.")}
    new.network.load_state_dict(buffers, strict=False)
    added = [token for row, token in enumerate(new.tokenizer.tokens) if row not in rows]
    dropped = [old.tokenizer.tokens[row] for row in sorted(set(range(len(old.tokenizer))) - set(rows.values()))]
    lines = [
        f"Loaded {sum(p.numel() for p in whole.values()):,} weights whole, in {_listed(_parts(list(whole)))}.",
        f"{len(rows)} of {len(new.tokenizer)} tokens are shared, and keep their weights.",
    ]
    for what, names in (
        ("New tokens, which start at random", added),
        ("New speakers, who start at random", [name for name in new.settings.speakers if name not in old_speakers]),
        ("Old tokens, not loaded", dropped),
        ("New layers, which start at random", _parts(fresh)),
        ("Old layers, not loaded", _parts(list(theirs))),
    ):
        lines += [f"{what}: {_listed(names)}"] if names else []
    return [parameter for parameter in whole.values() if parameter.requires_grad], lines


def shared_tokens(old: Sequence[str], new: Sequence[str]) -> dict[int, int]:
    """New id -> old id, of the same token or else of its other case."""
    ids = {token.lower(): row for row, token in enumerate(old)} | {token: row for row, token in enumerate(old)}
    found = {row: ids.get(token, ids.get(token.lower())) for row, token in enumerate(new)}
    return {row: source for row, source in found.items() if source is not None}


def _parts(names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(".".join(name.split(".")[:-1][:2]) for name in names))


def _listed(names: Sequence[str]) -> str:
    return " ".join(names[:_SHOWN]) + (f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else "")
