"""Compares asrtk's phone aligner with the Montreal Forced Aligner, on the same speech and with the same phones.

Each is trained on the speech, and then aligns it. With --labels, the phones are those of festvox_ru's own labels, and
both are scored against those. Without, the phones are letters, and the two are compared at the edges of words. Run it
in a recipe, with `mfa` on the PATH. A second run in one WORK folder reuses MFA's alignment.
"""

import argparse
import json
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path

import kaldialign
import numpy as np
import soundfile
from child import cost_of

import asrtk
from asrtk.alignment.spans import read_alignments
from asrtk.corpus.formats.textgrid import read_textgrid
from asrtk.files import read_lines, write_lines
from asrtk.gmm.model import GmmConfig
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.utterance_audio import read_utterances, utterance_seconds
from asrtk.steps.phone_aligner import train_phone_aligner
from asrtk.text.letter_to_phone import LetterToPhone
from asrtk.text.lexicon import Lexicon, write_lexicon
from asrtk.text.normalize import Normalizer, NormalizerConfig
from asrtk.text.pronunciation import Pronouncer
from asrtk.text.timed import TimedLabel

RATE = 16000
NORMALIZER = Normalizer(NormalizerConfig())
Timed = dict[str, list[TimedLabel]]  # by utterance


def read_labels(path: Path) -> list[TimedLabel]:
    """Festival's labels give each phone's end."""
    rows = [fields for _, line in read_lines(path) if len(fields := line.split()) == 3]
    times = [0.0, *(float(fields[0]) for fields in rows)]
    return [TimedLabel(*span, row[2]) for span, row in zip(pairwise(times), rows, strict=True) if row[2] != "pau"]


def lexicon_from_labels(texts: dict[str, list[str]], labels: Timed) -> Lexicon:
    """The labels mark no words, so each sentence's phones are shared out by the letters that spell them."""
    sentences = {"".join(words): [tuple(phone.text for phone in labels[key])] for key, words in texts.items()}
    letter_to_phone = LetterToPhone(sentences)
    for _ in range(2):  # whole sentences give a rough first guess
        ways: dict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
        for words in texts.values():
            (phones,) = sentences["".join(words)]
            places = letter_to_phone.places("".join(words), phones)
            cuts = np.searchsorted((places[:-1] + places[1:]) / 2, [0, *accumulate(map(len, words))], side="right")
            for word, (first, end) in zip(words, pairwise([0, *cuts[1:]]), strict=True):
                ways[word][phones[first:end] or ("ay",)] += 1
        lexicon = {word: [way for way, _ in counts.most_common()] for word, counts in ways.items()}
        letter_to_phone = LetterToPhone(lexicon)
    return lexicon


def run_mfa(data: DataDir, texts: dict[str, list[str]], lexicon: Lexicon, work: Path) -> tuple[Timed, Timed, float]:
    """Return its words, its phones and its CPU seconds. It is given plain names for both, which it cannot misread."""
    words = {word: f"w{number}" for number, word in enumerate(sorted(lexicon))}
    phones = {p: f"p{n}x" for n, p in enumerate(sorted({p for ways in lexicon.values() for way in ways for p in way}))}
    if not (record := work / "mfa.json").is_file():
        for key, samples in read_utterances(data, [*texts], RATE):
            write_lines(
                place := work / "corpus" / data.speaker(key) / f"{key}.lab",
                [" ".join(map(words.__getitem__, texts[key]))],
            )
            soundfile.write(place.with_suffix(".wav"), samples, RATE)
        renamed = {words[word]: [tuple(phones[p] for p in way) for way in ways] for word, ways in lexicon.items()}
        write_lexicon(work / "mfa.dict", renamed)
        options: list[str | Path] = [
            "--output_directory",
            work / "mfa",
            "--temporary_directory",
            work / "scratch",
            "-j",
            "1",
            "--clean",
        ]
        cost = cost_of(["mfa", "train", work / "corpus", work / "mfa.dict", work / "mfa.zip", *options])
        record.write_text(json.dumps(cost.cpu_seconds))
    names = {new: old for old, new in (*words.items(), *phones.items())}
    found: list[Timed] = [{}, {}]
    for path in (work / "mfa").rglob("*.TextGrid"):
        for own, tier in zip(found, read_textgrid(path), strict=True):
            own[path.stem] = [replace(one, text=names.get(one.text, "?")) for one in tier.annotations if one.text]
    return found[0], found[1], json.loads(record.read_text())


def run_ours(data: DataDir, lexicon: Lexicon, work: Path) -> tuple[Timed, float, float]:
    """Return its words, and the CPU seconds of stages 1 and 2 and of the rest. Stage 2 gives the rough times."""
    write_lexicon(work / "lexicon.txt", lexicon)
    commands: list[list[str | Path]] = [
        ["compute-feats", data.path],
        ["train-gmm", "--nj=1", "--lexicon", work / "lexicon.txt", data.path, work / "gmm"],
        ["align", work / "gmm", data.path, work / "ali"],
    ]
    first = sum(cost_of(["asrtk", *command]).cpu_seconds for command in commands)
    began = time.process_time()
    aligner = train_phone_aligner(data, work / "ali", Pronouncer(lexicon), RATE, GmmConfig())
    rough = {key: tuple(alignment.words) for key, alignment in read_alignments(work / "ali")}
    found: Timed = {}
    for first_key in range(0, len(rough), 50):
        audio = {k: s for k, s in read_utterances(data, [*rough][first_key:][:50], RATE) if isinstance(s, np.ndarray)}
        stretches = [
            (TimedLabel(0, len(s) / RATE, "", 1, data.speaker(k), parts=rough[k]), s) for k, s in audio.items()
        ]
        found |= dict(zip(audio, aligner.align(stretches, NORMALIZER), strict=True))
    return found, first, time.process_time() - began


def run_model(model_dir: Path, data: DataDir, texts: dict[str, list[str]]) -> Timed:
    """Align each recording's segments as `align-text --phones` does."""
    model = asrtk.load(model_dir)
    found = {}
    for recording, keys in data.by_recording(texts).items():
        keys = sorted(keys, key=data.segment)
        spans = [(data.segment(key).start, min(data.segment(key).end, 600 + data.segment(key).start)) for key in keys]
        segments = [TimedLabel(*s, " ".join(texts[k]), 1, data.speaker(k)) for k, s in zip(keys, spans, strict=True)]
        aligner = model.text_aligner(data.source(recording))
        for key, phrase in zip(keys, aligner.align_segments(segments, aligner.open()), strict=True):
            found[key] = [*phrase.shifted(-phrase.start).words]
    return found


def pairs(first: Sequence[TimedLabel], second: Sequence[TimedLabel]) -> Iterator[tuple[TimedLabel, TimedLabel]]:
    """Yield the labels that the fewest edits pair."""
    left = iter(first)
    right = iter(second)
    for a, b in kaldialign.align([one.text for one in first], [one.text for one in second], ""):
        pair = next(left) if a else None, next(right) if b else None
        if pair[0] and pair[1]:
            yield pair[0], pair[1]


def boundary_errors(labels: Timed, found: Timed) -> list[np.ndarray]:
    """Return each utterance's, in ms: at every phone's start, and at an end before a pause. One not found is inf."""
    errors = []
    for key, own in labels.items():
        partners = dict(pairs(own, found.get(key, [])))
        starts = {phone.start for phone in own}
        edges = [(phone, "start") for phone in own] + [(phone, "end") for phone in own if phone.end not in starts]
        seconds = [getattr(partners[p], edge) - getattr(p, edge) if p in partners else np.inf for p, edge in edges]
        errors.append(1000 * np.array(seconds))
    return errors


def shares(errors: np.ndarray) -> str:
    within = ", ".join(f"{100 * np.mean(abs(errors) <= ms + 1e-6):.1f}% within {ms} ms" for ms in (10, 20, 50))
    return f"{len(errors)} boundaries, {within}; the median lies {np.median(errors):+.0f} ms off"


def report_phones(labels: Timed, ours: Timed, theirs: Timed) -> None:
    phones = {key: [phone for word in words for phone in word.phones] for key, words in ours.items()}
    errors = {"asrtk": boundary_errors(labels, phones), "MFA": boundary_errors(labels, theirs)}
    for name, own in errors.items():
        print(f"{name}: {shares(np.concatenate(own))}")
    counts = np.array(
        [[(abs(a) <= 20).sum() - (abs(b) <= 20).sum(), len(a)] for a, b in zip(*errors.values(), strict=True)]
    )
    drawn = counts[np.random.default_rng(0).integers(len(counts), size=(1000, len(counts)))].sum(axis=1)
    low, high = np.percentile(100 * drawn[:, 0] / drawn[:, 1], [2.5, 97.5])
    print(f"Within 20 ms, asrtk leads by {low:+.1f} to {high:+.1f} points (95%, paired by utterance).")
    paired = [pair for key, own in labels.items() for pair in pairs(own, phones.get(key, []))]
    is_far = np.array([max(abs(a.start - b.start), abs(a.end - b.end)) > 0.05 for a, b in paired])
    is_marked = np.array([phone.is_doubtful for _, phone in paired])
    is_shortest = np.array([phone.end - phone.start < 0.021 for _, phone in paired])
    print(
        f"{is_shortest.mean():.1%} of the phones have the least length, 20 ms, and {is_marked.mean():.1%} are marked."
    )
    print(
        f"{is_far[is_marked].mean():.1%} of those are over 50 ms off, and {is_far[~is_marked].mean():.1%} of the rest."
    )


def report_words(ours: Timed, theirs: Timed) -> None:
    paired = [(key, a, b) for key, own in ours.items() for a, b in pairs(own, theirs.get(key, []))]
    print(f"MFA aligned {len(theirs)} utterances, and asrtk {len(ours)}.")
    print(f"Words: {shares(1000 * np.array([[a.start - b.start, a.end - b.end] for _, a, b in paired]).ravel())}")
    worst: dict[str, str] = {}
    for key, a, b in sorted(paired, key=lambda p: -max(abs(p[1].start - p[2].start), abs(p[1].end - p[2].end))):
        worst.setdefault(key, f"{a.text}: asrtk {a.start:.2f} to {a.end:.2f}, MFA {b.start:.2f} to {b.end:.2f}")
    print("\n".join(f"{key} {line}" for key, line in [*worst.items()][:10]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--labels", type=Path, metavar="DIR", help="festvox_ru's lab/")
    parser.add_argument("--minutes", type=float, default=np.inf, help="take the first utterances alone")
    parser.add_argument("--model", type=Path, help="use this model and its aligner, which were trained on DATA")
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    args = parser.parse_args()

    whole = DataDir.load(args.data)
    seconds = utterance_seconds(whole)
    keys = [key for key, end in zip(seconds, accumulate(seconds.values()), strict=True) if end <= 60 * args.minutes]
    texts = {key: words for key in keys if (words := NORMALIZER.words(whole.text[key]))}
    if not (args.work / "data").is_dir():
        whole.subset(texts).write(args.work / "data")
    data = DataDir.load(args.work / "data")
    labels = {key: read_labels(args.labels / f"{key}.lab") for key in texts} if args.labels else {}
    letters = {word: Pronouncer().pronunciations(word) for words in texts.values() for word in words}
    lexicon = lexicon_from_labels(texts, labels) if labels else letters
    print(f"{len(texts)} utterances, {sum(seconds[key] for key in texts) / 60:.0f} minutes")

    their_words, their_phones, their_seconds = run_mfa(data, texts, lexicon, args.work)
    print(f"MFA took {their_seconds:.0f} CPU seconds.")
    if args.model:
        ours = run_model(args.model, data, texts)
    else:
        ours, first, second = run_ours(data, lexicon, args.work)
        print(f"asrtk took {first:.0f} for features and stage 2, and {second:.0f} for its phone aligner.")
    (args.work / "words.json").write_text(
        json.dumps({k: [(w.start, w.end, w.text) for w in v] for k, v in ours.items()})
    )
    if labels:
        report_phones(labels, ours, their_phones)
    else:
        report_words(ours, their_words)


if __name__ == "__main__":
    main()
