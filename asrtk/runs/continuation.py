"""Going on from a model that exists, in place of training again from nothing."""

import logging
from pathlib import Path
from typing import NamedTuple

from asrtk.errors import UserError
from asrtk.files import file_digest
from asrtk.models.directory import Model, network_files
from asrtk.models.recognition import RecognitionNetwork
from asrtk.models.transfer import transfer
from asrtk.runs.lineage import LINEAGE, Lineage

log = logging.getLogger(__name__)


class EarlierRun(NamedTuple):
    model_dir: Path
    lineage: Lineage

    @property
    def digest(self) -> str:
        """Checkpoints hold only what is trained, so they fit only the weights that they started from."""
        return "".join(file_digest(path)[:8] for path in network_files(self.model_dir) if path.is_file())

    def load_into(self, model: Model) -> list[str]:
        """Its weights then train as new ones do. Returns lines for the log."""
        earlier = Model.load(self.model_dir)
        if earlier.settings.model != model.settings.model or earlier.front_end.config != model.front_end.config:
            raise UserError(f"{self.model_dir} has another shape or other features than this run.", "Use --init.")
        if earlier.settings.has_ctc_layer and isinstance(model.network, RecognitionNetwork):
            model.network.add_ctc_layer()
        transfer(earlier, model)
        return [f"Going on from {self.model_dir}."]


def earlier_run(named: Path | None, out_dir: Path, lineage: Lineage) -> EarlierRun | None:
    """Return the run to go on from: the one that is named, or else the one that this replaces."""
    model_dir = named or out_dir / "model"
    if (earlier := Lineage.load(model_dir)) is None:
        if named:
            raise UserError(f"Training cannot go on from {named}, which has no {LINEAGE}.", "Use --init.")
        return None
    if not named and (reason := lineage.why_not_after(earlier)):
        log.info("Training starts afresh, and not from %s, as %s.", model_dir, reason)
        return None
    return EarlierRun(model_dir, earlier)
