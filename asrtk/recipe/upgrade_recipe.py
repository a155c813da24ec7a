"""Moving a recipe of version 0.1 or 0.2 over to the present run.sh. Its data, configs and models stay as they are."""

import hashlib
import logging
import os
import re
import shlex
import shutil
from pathlib import Path

from asrtk.config import ROOT
from asrtk.errors import UserError
from asrtk.files import back_up, whole_file
from asrtk.recipe.command_line import DEFAULTS, RUN_CONF
from asrtk.recipe.shell import assignment, read_variables
from asrtk.stamps import require_files

log = logging.getLogger(__name__)
_TEMPLATE = ROOT / "egs/TEMPLATE/run.sh"
_IS_RELEASED = re.compile(rb'^recipe_version=2$|^\. \./cmd\.sh\n\. utils/recipe\.sh "\$@"', re.MULTILINE)
_PARTS = re.compile(
    rb'#!.*?\n(?P<description>#.*?\n)?.*?^cd "\$\(dirname "\$0"\)"\n(?P<defaults>.*?)^(?P<stages>\. \./path\.sh\n.*)',
    re.DOTALL | re.MULTILINE,
)
_OWN_DEFAULTS = b"# This recipe's own defaults.\n"  # in version 0.2, after the list of all the options
_RELEASED_STAGES = (  # SHA-256, from `. ./path.sh` on
    "b30a01758897ed928bb851ec968ad6b5b3883669d1f53e7e281eb2fc5f130553",
    "634cddd8997533d6bf841fb9c7734c18f2d7f6178d338090d4a4038f31b7f320",
)
_MOVED_IMPORTS = {  # that the released recipes' local/*.py have
    b"from asrtk.corpus.layout ": b"from asrtk.corpus.downloads.layout ",
    b"from asrtk.corpus.unpack ": b"from asrtk.corpus.downloads.unpack ",
    b"from asrtk.corpus.elan ": b"from asrtk.corpus.formats.elan ",
    b"from asrtk.corpus.subtitles ": b"from asrtk.corpus.formats.subtitles ",
    b"from asrtk.corpus.tiers import Annotation": b"from asrtk.text.timed import TimedLabel as Annotation",
}


def upgrade_if_unedited(recipe: Path) -> bool:
    """Upgrade a released run.sh if nothing can be lost, and otherwise stop. Returns whether it was upgraded."""
    old = _script_of(recipe) if (recipe / "run.sh").is_file() else b""
    if not _IS_RELEASED.search(old):
        return False
    if not _has_released_stages(old):
        raise UserError(
            "This run.sh is from an earlier version, and has been edited. "
            "To upgrade it, keeping its data, settings and models, run:",
            shlex.join([str(ROOT / "utils/asrtk.sh"), "upgrade-recipe", os.path.abspath(recipe)]),
        )
    upgrade_recipe(recipe)
    return True


def upgrade_recipe(recipe: Path) -> None:
    """The old script's description is carried over, and the defaults that it set go into conf/run.conf."""
    script = recipe / "run.sh"
    require_files([script], "Name a recipe's directory.")
    old = _script_of(recipe)
    parts = _PARTS.match(old)
    if parts is None:
        raise UserError(
            f"{script} does not start as a recipe's run.sh does, so its settings cannot be told from its stages.",
            f"Move it away, copy {_TEMPLATE} in its place, and make your changes again.",
        )
    if not _IS_RELEASED.search(old):
        log.info("%s is up to date.", script)
        return

    contents = {path: _with_moved_imports(path.read_bytes()) for path in recipe.glob("local/*.py")}
    contents = {path: text for path, text in contents.items() if text != path.read_bytes()}
    run_conf = recipe / RUN_CONF
    chosen = run_conf.read_bytes() if run_conf.is_file() else b""
    if defaults := _own_defaults(recipe, parts["defaults"], chosen):
        contents[run_conf] = defaults + b"\n" + chosen.removeprefix(b"\xef\xbb\xbf")
    lines = _TEMPLATE.read_bytes().splitlines(keepends=True)
    lines[1] = parts["description"] or lines[1]
    contents[script] = b"".join(lines)  # last, so that an upgrade that was stopped is done again

    backup = back_up([path for path in contents if path.exists()], recipe)
    for path, text in contents.items():
        with whole_file(path) as scratch:
            scratch.write_bytes(text)
            if path.exists():
                shutil.copymode(path, scratch)
    log.info("%s is upgraded to this version of asrtk. The old files are in %s.", script, backup)
    if not _has_released_stages(old):
        log.warning("Its stages had been edited. Make those changes again in the new one.")


def _script_of(recipe: Path) -> bytes:
    return (recipe / "run.sh").read_bytes().replace(b"\r\n", b"\n")


def _has_released_stages(script: bytes) -> bool:
    parts = _PARTS.match(script)
    return parts is not None and hashlib.sha256(parts["stages"]).hexdigest() in _RELEASED_STAGES


def _own_defaults(recipe: Path, header: bytes, run_conf: bytes) -> bytes:
    """Return the lines for conf/run.conf that say what the script's header did."""
    if b"recipe_version=" not in header:
        sets_tts = re.search(rb"^[^#\n]*\btts=", header + b"\n" + run_conf, re.MULTILINE)
        was_default = b"\ntts=true" if (recipe / "exp/tts").is_dir() and not sets_tts else b""
        return (header.strip() + was_default).strip()
    listed, _, own = header.partition(_OWN_DEFAULTS)
    unchanged = DEFAULTS | {"recipe_version": "2", "channel": "", "ngpu": "0"}  # that release's 0 is now auto
    values = read_variables(listed, recipe / "run.sh", DEFAULTS)
    edited = [name for name, value in values.items() if value not in (unchanged.get(name), DEFAULTS.get(name))]
    lines = [os.fsencode(assignment(name, values[name])) for name in edited]
    return b"\n".join([*lines, own.strip()]).strip()


def _with_moved_imports(source: bytes) -> bytes:
    for old, new in _MOVED_IMPORTS.items():
        source = source.replace(old, new)
    return source
