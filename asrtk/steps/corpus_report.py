"""The end of stage 2: what a user should know of the data before training on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asrtk.alignment.spans import ALIGN_REMEDY, SUSPECTS, read_comments
from asrtk.corpus.report import Part, characters_section, held_out_section, speech_section
from asrtk.corpus.report_page import Suspect, character_plot, speech_plots, suspects_table
from asrtk.features.cmvn import Cmvn
from asrtk.features.frontend import FrontEnd, FrontEndConfig
from asrtk.features.source import stored_feature_config
from asrtk.features.splice import SpliceConfig
from asrtk.files import read_lines, write_lines
from asrtk.html_page import page
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.tables import read_table
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.markup import escape, table, to_html
from asrtk.models.directory import Model, ModelSettings
from asrtk.nn.adapted import AdaptedEncoder
from asrtk.nn.devices import usable_device
from asrtk.runs.start import Start
from asrtk.stamps import Step, require_files
from asrtk.steps.boundaries import MENDED
from asrtk.steps.features import require_feature_config
from asrtk.steps.tokens import TOKENS_REMEDY
from asrtk.text.tokens import Tokenizer
from asrtk.training.config import TrainConfig
from asrtk.training.estimate import estimate_encoding, estimate_run

REPORT, REPORT_PAGE = "corpus_report.md", "corpus_report.html"
_TITLE = "Corpus report"
_MOST_ROWS = 200
_LABELLING_PASSES = 4  # decoding and aligning speech costs about as much as training on it so many times
_ADAPTED_LABELLING = 0.25  # as passes that train adapters cost more
_TTS_SLOWDOWN = 1.5  # of an update, when synthetic speech joins its batch


@dataclass(frozen=True)
class Plan:
    """The training that is to come."""

    config: TrainConfig
    splice: SpliceConfig
    start: Start
    device: str
    untranscribed: Path | None = None  # the speech that the rounds label
    rounds: int = 0
    learns_dev: bool = False
    has_tts: bool = False


def report_corpus(data_dirs: Sequence[Path], lang_dir: Path, exp_dir: Path, plan: Plan) -> list[str]:
    """Write exp_dir/corpus_report.{md,html}, and return the first. The first directory is the training set.

    A directory's alignment is the one of its name under exp_dir/ali.
    """
    require_files(Tokenizer.files(lang_dir)[:2], TOKENS_REMEDY)
    require_files([exp_dir / "ali" / data_dirs[0].name / "scores"], ALIGN_REMEDY)
    sets = {path.name: DataDir.load(path, need_text=True) for path in data_dirs}
    suspects = {name: exp_dir / "ali" / name / SUSPECTS for name in sets}
    plan = replace(plan, config=replace(plan.config, model=plan.start.model_config(plan.config.model)))

    def build(scratch: Path) -> None:
        tokenizer = Tokenizer.load(lang_dir)
        parts = {name: Part.of(data, _seconds(data), tokenizer.config.normalize) for name, data in sets.items()}
        (_, train), *others = parts.items()
        dev_hours = sum(parts["dev"].seconds.values()) / 3600 if "dev" in parts else 0.0
        found = [
            Suspect(name, key, why, sets[name])
            for name, path in suspects.items()
            for key, why in (read_table(path) if path.is_file() else {}).items()
        ]
        advice = _advice_on_suspects(len(found), plan.config.data.skip_suspects)
        sections = [  # each with what only the page shows after it
            (speech_section(parts), speech_plots(train)),
            (held_out_section(train, dict(others)), ()),
            (characters_section(train, dict(others)), character_plot(train)),
            (_changes_section(train, read_comments(exp_dir / "ali" / data_dirs[0].name), tokenizer), ()),
            (_training_section(train, dev_hours, tokenizer, plan), ()),
            (advice, suspects_table(found) if found else ()),
        ]
        rows = [[*one.cells[:-1], one.cells[-1][:100]] for one in found]
        listing = ["", *table([["Set", "Utterance", "File", "Time", "Why", "Transcript"], *rows])] if found else []
        lines = [line for section, _ in sections if section for line in ("", *section)]
        write_lines(scratch / REPORT, [f"# {_TITLE}", *lines, *listing])
        body = (line for section, more in sections for line in (*to_html(section), *more))
        write_lines(scratch / REPORT_PAGE, page(_TITLE, body))

    tables = [file for data in sets.values() for file in data.files("text", "utt2spk", "utt2num_frames")]
    inputs = [*tables, *suspects.values(), *Tokenizer.files(lang_dir)]
    inputs += [plan.untranscribed / "utt2dur"] if plan.untranscribed else []
    settings = [plan.config, plan.splice, plan.device, plan.rounds, plan.learns_dev, plan.has_tts]
    Step("report-corpus", exp_dir, ALIGN_REMEDY, settings, inputs, revision=2).run(build, quiet=True)
    return [line for _, line in read_lines(exp_dir / REPORT)]


def _seconds(data: DataDir) -> dict[str, float]:
    if "utt2num_frames" not in data.tables or not stored_feature_config(data.path):
        return utterance_seconds(data)
    features = require_feature_config(data.path)
    return {key: features.seconds(round(frames)) for key, frames in data.numbers("utt2num_frames").items()}


def _changes_section(train: Part, comments: dict[str, set[int]], tokenizer: Tokenizer) -> list[str]:
    """Say where training departs from the transcripts as they were typed."""
    rows = [
        [key, " ".join(train.words[key][span.start : span.stop]), "a comment" if is_comment else "said"]
        for key, text in train.data.text.items()
        for span in tokenizer.normalizer.bracketed(text)
        for is_comment in [span.start in comments.get(key, ())]
    ]
    lines = []
    if rows:
        count = sum(verdict != "said" for *_, verdict in rows)
        lines += ["", f"Of {len(rows)} runs of words in brackets, {count} do not fit the audio, and are not learnt."]
        lines += ["", *table([["Utterance", "In brackets", "Taken as"], *rows[:_MOST_ROWS]])]
    if (listing := train.data.path / MENDED).is_file() and (mended := read_table(listing)):
        lines += ["", f"{len(mended)} segments began or ended inside a word, and were moved to a pause close by."]
        lines += [f"{escape(str(listing))} has their times as they were."]
    return ["## What training passes over", *lines] if lines else []


def _training_section(train: Part, dev_hours: float, tokenizer: Tokenizer, plan: Plan) -> list[str]:
    if (front_end := plan.start.front_end()) is None:
        features = require_feature_config(train.data.path)
        front_end = FrontEnd(FrontEndConfig(features, plan.splice), Cmvn.fixed(0.0, 1.0, features.dim))
    model = Model.untrained(ModelSettings(plan.config.model), front_end, tokenizer)
    utterances = [(seconds, tokenizer.encode(train.words.get(key, []))) for key, seconds in train.seconds.items()]
    hours = sum(train.seconds.values()) / 3600
    config = plan.config.for_hours(hours)
    seconds, passes = estimate_run(config, model, utterances, usable_device(plan.device))
    update_seconds = seconds * (_TTS_SLOWDOWN if plan.has_tts else 1) / config.trainer.updates

    def minutes(updates: float, more_seconds: float = 0) -> str:
        return f"about {max(1, round((updates * update_seconds + more_seconds) / 60))} min"

    def updates_for(hours: float, earlier_hours: float) -> int:
        goes_on = plan.config.trainer.continuation
        return (
            plan.config.continued(hours, earlier_hours) if goes_on else plan.config.for_hours(hours)
        ).trainer.updates

    lines = [
        "## Training",
        "",
        f"Expected training time: {minutes(config.trainer.updates)} on this machine, "
        f"for {config.trainer.updates} updates, or {passes:.0f} passes over the data.",
    ]
    if plan.config.trainer.continuation:
        lines += [f"A rerun after corrections goes on from the model, and takes {minutes(updates_for(hours, hours))}."]
    if plan.untranscribed and plan.rounds:
        more = DataDir.load(plan.untranscribed)
        more_hours = sum(utterance_seconds(more).values()) / 3600
        all_hours = hours + more_hours
        updates = updates_for(all_hours, hours) + (plan.rounds - 1) * updates_for(all_hours, all_hours)
        labelling = plan.rounds * _LABELLING_PASSES * more_hours * 3600 / config.data.batch_seconds
        labelling *= _ADAPTED_LABELLING if isinstance(model.network.encoder, AdaptedEncoder) else 1
        lines += [
            "",
            f"Up to {plan.rounds} rounds follow, on {more_hours * 60:.0f} minutes of untranscribed speech. "
            f"They take {minutes(updates + labelling, estimate_encoding(front_end, more, plan.device))} more.",
        ]
        hours = all_hours
    if plan.learns_dev:
        lines += ["", f"Training once more, with dev, takes {minutes(updates_for(hours + dev_hours, hours))}."]
    limit = plan.config.data.max_seconds
    if over := [key for key, length in train.seconds.items() if length > limit]:
        lines += ["", f"{len(over)} utterances last over {limit:g} s and are left out, such as {escape(over[0])}."]
    return lines


def _advice_on_suspects(count: int, are_skipped: bool) -> list[str]:
    fate = "are left out of training" if are_skipped else "are trained on all the same"
    advice = (
        f"{count} transcripts do not fit their audio, or that is unusually noisy. "
        f"Those of the training set {fate}, as `data.skip_suspects` is {str(are_skipped).lower()}."
    )
    return ["## Transcripts that are probably wrong", "", advice if count else "There are none."]
