"""An alignment as TextGrids, one for each recording."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from pathlib import Path

from asrtk.alignment.labels import SILENCE_NAME, unit_letter
from asrtk.alignment.spans import TICKS_PER_SECOND, Alignment, read_alignments
from asrtk.audio.sources import probe_source, source_file
from asrtk.corpus.formats.textgrid import textgrid_lines
from asrtk.corpus.formats.tiers import Tier
from asrtk.corpus.ids import recording_id
from asrtk.errors import AudioError
from asrtk.kaldi.datadir import DataDir
from asrtk.text.timed import TimedLabel

_ROUNDING_SECONDS = 0.02  # by which a last frame may reach into the next utterance


def write_textgrids(data: DataDir, aligned: Iterable[str], ali_dir: Path) -> None:
    """Into ali_dir/textgrids. A recording is held in memory only until its last utterance has been read."""
    (out_dir := ali_dir / "textgrids").mkdir()
    members = data.by_recording(aligned)
    held: dict[str, dict[str, Alignment]] = defaultdict(dict)
    for key, alignment in read_alignments(ali_dir):
        held[recording := data.segment(key).recording][key] = alignment
        if len(held[recording]) == len(members[recording]):
            alignments = held.pop(recording)
            lines = textgrid_lines(_tiers(data, alignments), _seconds(data, recording, alignments))
            path = out_dir / f"{recording_id((recording,))}.TextGrid"
            path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def _tiers(data: DataDir, alignments: dict[str, Alignment]) -> list[Tier]:
    """Each speaker has tiers of their own, and a second pair where two of their utterances overlap."""
    speakers = {key: data.speaker(key) for key in alignments if data.speaker(key) != key}
    are_several = len(set(speakers.values())) > 1
    reached = dict[str, float]()
    tiers: dict[str, list[TimedLabel]] = defaultdict(list)
    for key, alignment in sorted(alignments.items(), key=lambda item: data.segment(item[0]).start):
        start = data.segment(key).start
        own = f"@{speakers[key]}" if key in speakers and are_several else ""
        times = [start + time for word in alignment.words for time in (word.start, word.end)] or [start]
        lanes = (f"-{number}{own}" if number > 1 else own for number in count(1))
        whose = next(lane for lane in lanes if reached.get(lane, 0.0) <= times[0] + _ROUNDING_SECONDS)
        reached[whose] = max(times[-1], reached.get(whose, 0.0))
        units = [replace(unit, text=unit_letter(unit.text)) for unit in alignment.units if unit.text != SILENCE_NAME]
        for name, spans in (("words", alignment.words), ("units", units)):
            tiers[name + whose] += [label.shifted(start) for label in spans]
    return [Tier(name, annotations) for name, annotations in tiers.items()]


def _seconds(data: DataDir, recording: str, alignments: dict[str, Alignment]) -> float:
    """A command is not run again for its length. The last frame may reach half of itself past the audio."""
    try:
        if "wav.scp" in data.tables and source_file(source := data.source(recording)):
            return probe_source(source).seconds
    except AudioError:
        pass
    return max(data.segment(k).start + a.units[-1].end - 0.5 / TICKS_PER_SECOND for k, a in alignments.items())
