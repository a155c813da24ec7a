"""A recipe for a user's corpus: the template, with a split and settings that fit the data."""

import logging
import os
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import yaml

from asrtk.config import IS_CHECKOUT, ROOT, recipe_config
from asrtk.corpus.scan.config import ImportConfig
from asrtk.corpus.scan.importing import read_corpus
from asrtk.errors import UserError
from asrtk.files import other_encoding, write_lines
from asrtk.kaldi.edit import combine, without_clashes
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.recipe.defaults import Profile, configs, run_options
from asrtk.recipe.shell import assignment
from asrtk.steps.corpus import without_repeats
from asrtk.steps.split import assign_parts, can_hold_out

log = logging.getLogger(__name__)

_TEMPLATE_FILES = ("run.sh", "path.sh", "cmd.sh", "conf", "local")


def new_recipe(name: str, parent: Path, corpus: Path, config: ImportConfig) -> Path:
    """Make parent/NAME, or the directory NAME if it has a slash. It appears whole or not at all."""
    if not name or (os.sep not in name and name[0] in ".-"):
        raise UserError(f"A recipe cannot be named '{name}'.", "Give a plain name, or a path.")
    target = Path(os.path.abspath(name if os.sep in name else parent / name))
    if os.path.lexists(target) and not (target.is_dir() and not any(target.iterdir())):
        raise UserError(f"{target} exists already.", "Choose another name. For new or corrected files, run its run.sh.")
    scanned = read_corpus(corpus, config)
    data = scanned.data
    untimed = scanned.untimed()
    scan = scanned.scan
    if "text" not in data.tables and not untimed:
        raise UserError(
            f"All the text in {corpus} is unchecked drafts, which count as untranscribed speech.",
            "Correct them, or say that a file is checked by its name, as in s03.checked.eaf.",
        )
    data = without_repeats(data, scan) if data.utterances else data
    if scan.skipped:
        log.warning("\n".join(["Left out, and to be listed by stage 1:", *scan.summary()]))
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".new_recipe") as folder:
        draft = Path(folder, "recipe")
        draft.mkdir()
        _copy_template(draft, target)
        parts = dict.fromkeys(data.utterances, "train")
        if not untimed or can_hold_out(data):  # or else stage 1 splits it, once it is cut
            parts = assign_parts(
                data, draft / "conf/split.json", sum(utterance_seconds(untimed).values()) if untimed else 0
            )
        train = data.subset(key for key, part in parts.items() if part == "train")
        profile = Profile.of(combine(without_clashes([one for one in (train, untimed) if one and one.utterances])))
        options = {"corpus": os.path.abspath(corpus), "encoding": other_encoding(), **run_options(profile)}
        lines = [assignment(option, value) for option, value in options.items() if value]
        heading = "# Defaults for the options of run.sh.\n"
        (draft / "conf/run.conf").write_bytes(os.fsencode(heading + "".join(f"{line}\n" for line in lines)))
        for file, settings in configs(profile, config).items():
            write_lines(
                draft / recipe_config(file), [yaml.safe_dump(settings, allow_unicode=True, sort_keys=False).rstrip()]
            )
        draft.rename(target)
    log.info(
        "%d utterances, with %.1f minutes for training. It will use the encoder %s, and report %s.",
        *(len(parts), profile.hours * 60, options["pretrained"], options["metric"].upper()),
    )
    return target


def _copy_template(draft: Path, target: Path) -> None:
    for name in _TEMPLATE_FILES:
        source = ROOT / "egs/TEMPLATE" / name
        shutil.copytree(source, draft / name) if source.is_dir() else shutil.copy(source, draft / name)
    (draft / "utils").symlink_to("../../utils" if target.parent.resolve() == ROOT / "egs" else ROOT / "utils")
    if not IS_CHECKOUT:
        programs = shlex.quote(os.path.dirname(sys.executable))
        with open(draft / "path.sh", "ab") as stream:
            stream.write(os.fsencode(f"export PATH={programs}:$PATH # the Python that asrtk is installed in\n"))
