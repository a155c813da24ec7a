"""Replacing the run.sh that version 0.1 copied into a recipe."""

import hashlib
import logging
import re
import shutil
from pathlib import Path

from asrtk.config import ROOT
from asrtk.errors import UserError
from asrtk.files import back_up, whole_file
from asrtk.stamps import require_files

log = logging.getLogger(__name__)

_OWN_DEFAULTS = b"# This recipe's own defaults.\n"
_OLD_SCRIPT = re.compile(
    rb'#!.*?\n(#.*?\n)?.*?^cd "\$\(dirname "\$0"\)"\n(.*?)^(\. \./path\.sh\n.*)', re.DOTALL | re.MULTILINE
)
_RELEASED_STAGES = "b30a01758897ed928bb851ec968ad6b5b3883669d1f53e7e281eb2fc5f130553"  # SHA-256, from `. ./path.sh` on


def upgrade_recipe(recipe: Path) -> None:
    """The old script's description, and the defaults that it set before its stages, are carried over."""
    require_files([script := recipe / "run.sh"], "Name a recipe's directory.")
    old, template = script.read_bytes().replace(b"\r\n", b"\n"), (ROOT / "egs/TEMPLATE/run.sh").read_bytes()
    if re.search(rb"^recipe_version=", old, re.MULTILINE):
        log.info("%s is up to date.", script)
        return
    if not (parts := _OLD_SCRIPT.match(old)):
        raise UserError(
            f"{script} does not start as a recipe's run.sh does, so its settings cannot be told from its stages.",
            f"Move it away, copy {ROOT / 'egs/TEMPLATE/run.sh'} in its place, and make your changes again.",
        )
    description, defaults, stages = parts[1], parts[2].strip(b"\n"), parts[3]
    run_conf = recipe / "conf/run.conf"
    chosen = defaults + b"\n" + (run_conf.read_bytes() if run_conf.is_file() else b"")
    if (recipe / "exp/tts").is_dir() and not re.search(rb"^[^#\n]*\btts=", chosen, re.MULTILINE):
        defaults += b"\ntts=true"  # which was the default
    lines = template.replace(_OWN_DEFAULTS, _OWN_DEFAULTS + defaults.strip(b"\n") + b"\n").splitlines(keepends=True)
    lines[1] = description or lines[1]
    saved = back_up([script], recipe) / script.name
    with whole_file(script) as scratch:
        scratch.write_bytes(b"".join(lines))
        shutil.copymode(script, scratch)
    log.info("%s is upgraded, and the old one is %s.", script, saved)
    if hashlib.sha256(stages).hexdigest() != _RELEASED_STAGES:
        log.warning("Its stages had been edited. Make those changes again in the new one.")
