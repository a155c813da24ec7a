"""Stage 2: forced alignment, with the doubts about each transcript and about its times."""

import logging
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from asrtk import progress
from asrtk.alignment.spans import ALIGN_REMEDY, COMMENTS, LETTERS, SLACK, SUSPECTS, alignment_files, ctm_text
from asrtk.alignment.textgrids import write_textgrids
from asrtk.gmm.cepstra import speaker_means
from asrtk.gmm.comments import CommentFinder, without
from asrtk.gmm.letter_times import timed_letters
from asrtk.gmm.model import why_unalignable
from asrtk.gmm.small_ctc import Disagreement
from asrtk.gmm.suspects import Fit, choose_decoys, find_suspects
from asrtk.gmm.units import GARBAGE
from asrtk.jobs.launch import Launcher
from asrtk.kaldi.archives import ArchiveWriter
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.skipped import report_skipped
from asrtk.kaldi.tables import write_table
from asrtk.models.aligner import Aligner
from asrtk.stamps import Step
from asrtk.text.normalize import Normalizer

log = logging.getLogger(__name__)
_LOOSE_SHARE = 0.04  # of the units. With more in dispute, the transcripts are loose or the alignment has gone wrong,
_SLACK_FOR_ALL_MS = 500  # and every band is widened by this


def align(gmm_dir: Path, data_dir: Path, out_dir: Path, launcher: Launcher) -> None:
    """Write ali.scp (a unit for each frame), units.txt, {words,units,letters}.ctm, scores, suspects, slack, textgrids/.

    Words in brackets that were not said are listed in comments, and are not aligned.
    """
    model_files = Aligner.files(gmm_dir)
    data = DataDir.load(data_dir, need_text=True)
    aligner = Aligner.load(gmm_dir, data)
    derived = aligner.features
    source = aligner.features.source

    def build(scratch: Path) -> None:
        means = speaker_means((data.speaker(key), static) for key, static in derived.static(data.utterances))

        def in_shards(function: Callable[..., dict], keys: list[str], name: str, **more: str) -> list[dict]:
            calls = [
                {"gmm_dir": str(gmm_dir), "data_dir": str(data_dir), "part": part, "utterances": shard, **more,
                 "means": {speaker: means[speaker].tolist() for speaker in means.keys() & map(data.speaker, shard)}}
                for part, shard in enumerate(launcher.shards([[key] for key in keys]))
            ]  # fmt: skip
            return launcher.map(function, calls, out_dir / "log", name)

        def score_decoys(keys: list[str]) -> dict[str, float]:
            return {key: score for found in in_shards(decoy_shard, keys, "decoys") for key, score in found.items()}

        results = in_shards(align_shard, data.utterances, "align", out_dir=str(out_dir), scratch=str(scratch))
        merged = {name: {k: v for result in results for k, v in result[name].items()} for name in results[0]}
        report_skipped(merged["skipped"], len(data.utterances), scratch, out_dir / "skipped")
        if merged["unseen"]:
            write_table(scratch / "unseen_units", merged["unseen"])
            log.warning(
                "%d utterances have units never seen in training: %s", len(merged["unseen"]), out_dir / "unseen_units"
            )
        if merged["comments"]:
            write_table(scratch / COMMENTS, merged["comments"])
        write_table(scratch / "ali.scp", merged["entries"])
        fits = {key: Fit(*fit) for key, fit in merged["fits"].items()}
        write_table(scratch / "scores", {key: f"{fit.score:.3f}" for key, fit in fits.items()})
        suspects = merged["too_wordy"] | {
            key: f"Its alignment score is {fits[key].score:.2f}, {deviations:.1f} deviations below the usual."
            for key, deviations in find_suspects(fits, data.speaker, score_decoys).items()
        }
        write_table(scratch / SUSPECTS, suspects)
        slack = _slack({key: Disagreement(*one) for key, one in merged["disagreements"].items()}, out_dir)
        if derived.projection and not aligner.small_ctc:  # it started from a network that had not learnt
            log.warning("%s: the aligner has had too little speech. Training will not rely on its times.", out_dir)
            slack = {key: str(fit.frames * source.config.frame_ms) for key, fit in fits.items()}
        if slack:
            write_table(scratch / SLACK, slack)
        shutil.copy(gmm_dir / "units.txt", scratch)
        for path in [*alignment_files(scratch), scratch / LETTERS]:
            _join_parts(path, len(results))
        write_textgrids(data, fits, scratch)
        log.info(
            "%s: %d utterances. %d transcripts are probably wrong, and the times of %d are in doubt.",
            out_dir,
            len(fits),
            len(suspects),
            len(slack),
        )

    inputs = [*model_files, *source.inputs(), *data.files("text", "utt2spk")]
    Step("align", out_dir, ALIGN_REMEDY, source.audio_state(), inputs).run(build)


def align_shard(
    gmm_dir: str,
    data_dir: str,
    out_dir: str,
    scratch: str,
    part: int,
    utterances: list[str],
    means: dict[str, list[float]],
) -> dict[str, dict]:
    aligner = Aligner.load(Path(gmm_dir), DataDir.load(Path(data_dir)))
    model = aligner.model
    normalizer = Normalizer(aligner.settings.normalize)
    source = aligner.features.source
    data = source.data

    @cache
    def finder() -> CommentFinder:
        return CommentFinder(model, (word for text in data.text.values() for word in normalizer.words(text)))

    found: dict[str, dict] = {"fits": {}, "unseen": {}, "too_wordy": {}, "disagreements": {}, "comments": {}}
    words_path, units_path = (_part(path, part) for path in alignment_files(Path(scratch)))
    with (
        ArchiveWriter(Path(scratch), Path(out_dir), "ali") as writer,
        open(words_path, "w", encoding="utf-8") as words_ctm,
        open(units_path, "w", encoding="utf-8") as units_ctm,
        open(_part(Path(scratch, LETTERS), part), "w", encoding="utf-8") as letters_ctm,
    ):
        for key, feats, whole in _features(aligner, utterances, means):
            words = normalizer.words(data.text[key])
            if (spans := normalizer.bracketed(data.text[key])) and (unsaid := finder().unsaid(feats, words, spans)):
                found["comments"][key] = " ".join(map(str, unsaid))
                if not (words := without(words, unsaid)):
                    source.skipped[key] = "Its text is only a comment."
                    continue
            graph = model.graph(words)
            if reason := why_unalignable(len(feats), graph):
                source.skipped[key] = reason
                if len(feats) < graph.min_frames:
                    found["too_wordy"][key] = reason
                continue
            alignment, path, score = model.align(feats, words, graph, source.config.frame_ms)
            if aligner.small_ctc:
                found["disagreements"][key] = aligner.small_ctc.disagreement(whole, graph, path)
            found["fits"][key] = score, len(feats)
            writer.write(key, graph.pdfs[path] // graph.states_per_unit)
            words_ctm.write(ctm_text(key, alignment.words))
            units_ctm.write(ctm_text(key, alignment.units))
            letters_ctm.write(ctm_text(key, timed_letters(alignment, model.units)))
            if names := {name for name in graph.unit_names if model.units.id_of(name) == GARBAGE}:
                found["unseen"][key] = " ".join(sorted(names))
    return found | {"entries": writer.entries, "skipped": source.skipped}


def decoy_shard(
    gmm_dir: str, data_dir: str, part: int, utterances: list[str], means: dict[str, list[float]]
) -> dict[str, float]:
    """The median score of other transcripts on each utterance's audio."""
    aligner = Aligner.load(Path(gmm_dir), DataDir.load(Path(data_dir)))
    model = aligner.model
    normalizer = Normalizer(aligner.settings.normalize)
    source = aligner.features.source
    decoys = choose_decoys(utterances, source.data.text)
    medians = {}
    for key, feats, _ in _features(aligner, utterances, means):
        graphs = ((words, model.graph(words)) for words in map(normalizer.words, decoys[key]))
        if scores := [
            model.align(feats, words, graph)[2] for words, graph in graphs if not why_unalignable(len(feats), graph)
        ]:
            medians[key] = float(np.median(scores))
    return medians


def _slack(found: Mapping[str, Disagreement], out_dir: Path) -> dict[str, str]:
    """By how many ms the band is to be widened, for each utterance whose times the CTC network disputes."""
    slack = {key: one.most_ms for key, one in found.items() if one.is_serious}
    share = sum(one.disputed for one in found.values()) / max(1, sum(one.units for one in found.values()))
    if share > _LOOSE_SHARE:
        log.warning(
            "%s: a CTC network disputes the times of %.0f%% of the units. Training will not rely on them, "
            "and you should not either. Check that the transcripts match the audio.",
            out_dir,
            100 * share,
        )
        slack = {key: max(one.most_ms, _SLACK_FOR_ALL_MS) for key, one in found.items()}
    return {key: str(ms) for key, ms in slack.items()}


def _features(
    aligner: Aligner, utterances: Sequence[str], means: dict[str, list[float]]
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each utterance's features for the GMM, and for the CTC network."""
    derived = aligner.features
    for key, static in derived.static(utterances):
        whole = derived.whole(static, np.array(means[derived.source.data.speaker(key)], dtype=np.float32))
        yield key, derived.for_gmm(whole, aligner.settings.gmm), whole
        progress.advance()


def _part(path: Path, part: int) -> Path:
    return path.with_name(f"{path.name}.{part}")


def _join_parts(path: Path, count: int) -> None:
    with open(path, "wb") as joined:
        for part in range(count):
            with open(_part(path, part), "rb") as stream:
                shutil.copyfileobj(stream, joined)
            _part(path, part).unlink()
