"""A page on which to listen to a TTS."""

from html import escape
from pathlib import Path

from asrtk.audio.read import write_wav
from asrtk.errors import UserError
from asrtk.files import write_lines
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.tables import read_table
from asrtk.models.directory import network_files
from asrtk.stamps import Step, require_files
from asrtk.training.plots import plot_spectrogram
from asrtk.tts.reading import read_aloud
from asrtk.tts.synthesiser import Synthesiser, find_tts_dir

_HEAD = """<!doctype html>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="script-src 'none'">
<title>Synthetic speech</title>
<style>body { font: 16px/1.4 system-ui, sans-serif; margin: 1.5em } img { display: block; max-width: 100% }</style>"""


def write_samples(model_dir: Path, text: Path, out_dir: Path, speaker: str | None, count: int, seed: int) -> None:
    """Write index.html, and a WAV and a picture for each of `count` lines of a Kaldi text file."""
    require_files([text], "Check the path.")

    def build(scratch: Path) -> None:
        tts = Synthesiser.load(model_dir)
        lines = read_table(text)
        keys = [key for key in sorted(lines) if not tts.why_unspeakable(tts.normalizer.words(lines[key]))]
        if not keys:
            raise UserError(f"The TTS can say no line of {text}.", "Give text in the letters of its training set.")
        target_speaker = speaker or tts.speakers[0]
        said = {f"{number:03}": lines[key] for number, key in enumerate(evenly_spaced(keys, count), 1)}
        page = [_HEAD, f"<h1>Synthetic speech, in the voice of {escape(target_speaker)}</h1>"]
        for name, sentence in said.items():
            feats, samples = read_aloud(tts, sentence, target_speaker, seed)
            write_wav(scratch / f"{name}.wav", samples, tts.features.sample_rate)
            plot_spectrogram(feats, scratch / f"{name}.png")
            page.append(f'<p dir="auto">{escape(sentence)}</p><audio controls preload="none" src="{name}.wav"></audio>')
            page.append(f'<img src="{name}.png" alt="Its spectrogram">')
        write_lines(scratch / "index.html", page)

    inputs = [text, *network_files(find_tts_dir(model_dir))]
    Step("samples", out_dir, "Run asrtk sample-voice again.", [speaker, count, seed], inputs).run(build)
