"""Usage: episodes.py CORPUS OUT_DIR EPISODE... Rebuilds whole episodes, as long recordings with their transcripts.

Each clip is placed at its time, so the music between clips is missing. Episode 18 gives OUT_DIR/ch18.flac, ch18.txt
with a sentence a line, and times/ch18.srt with the times that the corpus's authors gave those sentences.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from prepare import read_episodes

from asrtk.audio.sources import read_source
from asrtk.bin.main import exit_on_mistake
from asrtk.corpus.downloads.layout import find_corpus_root
from asrtk.corpus.formats.elan import ElanFile
from asrtk.corpus.formats.subtitles import srt_lines
from asrtk.files import write_lines
from asrtk.text.timed import TimedLabel

RATE = 16000


def rebuild(root: Path, episode: int, out_dir: Path) -> None:
    clips, name = read_episodes(root, range(episode, episode + 1)), f"ch{episode:02}"
    tiers = ElanFile(root / f"Chapter{episode}/Chapter{episode}.eaf").tiers
    spans = next(tier for tier in tiers if tier.name == "default").annotations
    samples, sentences = np.zeros(round((spans[-1].end + 1) * RATE), dtype=np.float32), []
    for key in clips.utterances:
        span = spans[int(key.partition("-")[2]) - 1]
        start, end = span.start, span.end
        clip = read_source(clips.source(key), RATE)[: round((end - start) * RATE)]
        samples[round(start * RATE) :][: len(clip)] = clip
        sentences.append(TimedLabel(start, end, clips.text[key]))
    write_lines(out_dir / f"{name}.txt", (sentence.text for sentence in sentences))
    write_lines(out_dir / f"times/{name}.srt", srt_lines(sentences, len(samples) / RATE))
    soundfile.write(out_dir / f"{name}.flac", samples.clip(-1, 1), RATE)


if __name__ == "__main__":
    with exit_on_mistake():
        for number in sys.argv[3:]:
            rebuild(find_corpus_root(Path(sys.argv[1]), "Chapter20/Chapter20.eaf"), int(number), Path(sys.argv[2]))
