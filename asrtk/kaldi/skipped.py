"""Nothing is dropped silently: each step counts what it left out, and lists it in a file."""

import logging
from pathlib import Path

from asrtk.errors import UserError
from asrtk.kaldi.tables import write_table

log = logging.getLogger(__name__)


def report_skipped(
    reasons: dict[str, str], total: int, scratch: Path, listing: Path, remedy: str = "Check the data."
) -> None:
    """Write the list into `scratch`, under the name of `listing`, its final path. Refuse if nothing is left."""
    if not reasons:
        return
    first = min(reasons)
    if len(reasons) == total:
        raise UserError(f"None of the {total} utterances can be used. {first}: {reasons[first]}", remedy)
    write_table(scratch / listing.name, reasons)
    log.warning(
        "Skipped %d of %d utterances, listed in %s. %s: %s", len(reasons), total, listing, first, reasons[first]
    )
