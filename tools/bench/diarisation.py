"""How well a model's speaker networks find who speaks when.

With --meetings, on a folder of recordings with a speakers.rttm, given the number of speakers. With --stories, on the
recordings of data directories that each have one narrator: as they are, and with turns of 1 to 2.5 s from another
narrator put in, which make up a twentieth of the time.
"""

import argparse
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from splicing import RATE, speech_from, spliced, stories

from asrtk.audio.kinds import is_audio
from asrtk.audio.sources import read_source
from asrtk.bin import options
from asrtk.files import read_lines
from asrtk.kaldi.datadir import DataDir
from asrtk.scoring.assignment import best_pairs
from asrtk.scoring.speakers import who_speaks
from asrtk.speakers.activity import SpeakerActivity
from asrtk.speakers.networks import SpeakerNetworks
from asrtk.speakers.windows import FRAME_SECONDS, WindowCollector
from asrtk.text.timed import TimedLabel


def diarised(networks: SpeakerNetworks, samples: np.ndarray, count: int | None) -> SpeakerActivity | None:
    windows = WindowCollector(networks, RATE)
    windows.hear(samples)
    return SpeakerActivity.of(windows, count)


def tally(found: SpeakerActivity, turns: Sequence[TimedLabel]) -> Counter[str]:
    """Count frames. One with a single speaker is judged by the voice that a word there would get."""
    speaks = who_speaks(turns, np.arange(len(found.counts) + 1) * FRAME_SECONDS)
    is_single = speaks.sum(axis=1) == 1
    is_judged = is_single & (found.counts > 0)
    leaders = found.activity.argmax(axis=1)
    shared = speaks[is_judged].T.astype(float) @ np.eye(len(found.names))[leaders[is_judged]]
    pairs = dict(best_pairs(shared))
    is_overlap = speaks.sum(axis=1) > 1
    other = pairs.get(len({turn.speaker for turn in turns}) - 1)  # "other" sorts after "narrator"
    added = [
        leaders[round(t.start / FRAME_SECONDS) : round(t.end / FRAME_SECONDS)] for t in turns if t.speaker == "other"
    ]
    return Counter(
        single=int(is_single.sum()),
        judged=int(is_judged.sum()),
        wrong=int(is_judged.sum() - sum(shared[pair] for pair in pairs.items())),
        overlap=int(is_overlap.sum()),
        marked=int((found.counts > 1).sum()),
        overlap_found=int((is_overlap & (found.counts > 1)).sum()),
        turns=len(added),
        turns_found=sum(bool(np.mean(frames == other) > 0.5) for frames in added),
    )


def wrong_share(total: Counter[str]) -> str:
    return (
        f"{total['judged'] / total['single']:.1%} of single-speaker time is taken for speech, "
        f"and {total['wrong'] / total['judged']:.1%} of that goes to the wrong speaker."
    )


def measure_meetings(networks: SpeakerNetworks, folder: Path) -> None:
    rows = [line.split() for _, line in read_lines(folder / "speakers.rttm")]
    total = Counter[str]()
    for path in sorted(filter(is_audio, folder.iterdir())):
        turns = [
            TimedLabel(float(r[3]), float(r[3]) + float(r[4]), "", speaker=r[7]) for r in rows if r[1] == path.stem
        ]
        if found := diarised(networks, read_source(str(path), RATE), len({turn.speaker for turn in turns})):
            total += tally(found, turns)
    recall, precision = (total["overlap_found"] / total[name] for name in ("overlap", "marked"))
    print(f"Meetings: {wrong_share(total)} {recall:.1%} of the overlap is found, and {precision:.1%} of that is right.")


def measure_stories(networks: SpeakerNetworks, data_dirs: Sequence[Path]) -> None:
    told = [story for path in data_dirs for story in stories(DataDir.load(path, need_text=True))]
    rng = np.random.default_rng(0)
    total = Counter[str]()
    for (samples, segments), (other, its_segments) in zip(told, [*told[1:], told[0]], strict=True):
        clips: list[np.ndarray] = []
        for place in rng.permutation(len(its_segments)):
            if sum(map(len, clips)) < len(samples) / 20:
                clips.append(speech_from(other, its_segments[place], rng.uniform(1, 2.5)))
        mixed, own, added = spliced(samples, segments, clips, rng)
        if found := diarised(networks, mixed, 2):
            total += tally(found, [*own, *added])
        for audio, count in ((samples, 1), (mixed, 2)):
            found = diarised(networks, audio, None)
            total[f"auto {count}"] += bool(found and len({turn.speaker for turn in found.turns()}) == count)
    print(f"Spliced stories: {wrong_share(total)} {total['turns_found']} of {total['turns']} added turns are found.")
    print(f"Of {len(told)} stories, auto finds one speaker in {total['auto 1']}, and two in {total['auto 2']} spliced.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meetings", type=Path, metavar="DIR")
    parser.add_argument("--stories", type=Path, action="append", metavar="DATA_DIR", help="repeatable")
    options.add_paths(parser, "model_dir")
    args = parser.parse_args()
    networks = SpeakerNetworks(args.model_dir)
    if args.meetings:
        measure_meetings(networks, args.meetings)
    if args.stories:
        measure_stories(networks, args.stories)


if __name__ == "__main__":
    main()
