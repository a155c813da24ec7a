"""The aligner that a model directory holds: a GMM-HMM on fine cepstra, which gives words and phones their times.

A recogniser knows better where each word is, and a GMM-HMM where one sound ends. So this one is told the words' rough
times, and adapts to each speaker before it aligns for the last time.
"""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from asrtk.alignment.labels import unit_letter
from asrtk.config import from_tree, to_tree
from asrtk.features.fine import STEP_MS, fine_cepstra, with_slopes
from asrtk.gmm import kernels
from asrtk.gmm.adaptation import estimate_fmllr, transformed
from asrtk.gmm.graph import Graph
from asrtk.gmm.mixtures import Mixtures
from asrtk.gmm.model import GmmConfig, GmmHmm, runs_of, why_unalignable
from asrtk.gmm.units import GARBAGE, SILENCE, UnitSet
from asrtk.stored import load_arrays, save_arrays
from asrtk.text.leave_out import is_marked_out
from asrtk.text.normalize import TAG, Normalizer
from asrtk.text.pronunciation import Pronouncer
from asrtk.text.timed import DOUBTFUL, TimedLabel

FORMAT_VERSION = 1
ALIGNER_FILE = "aligner.npz"
ALIGNER_REMEDY = "Run stage 6 of its recipe (run.sh --stage 6), which adds one."
UNKNOWN_SPEECH = "spn"  # the one phone of a number, or of xxx, as Kaldi and the Montreal Forced Aligner call it
_UNKNOWN_WORD = "<unk>"
_STEP_SECONDS = STEP_MS / 1000
_SLACK_SECONDS = 0.25  # around a word's rough times
_LONGEST_TAIL_SECONDS = 1.0  # by which a word may run on into the pause after it
_ADAPTATIONS = 2


@dataclass
class _Stretch:
    """Words on their way through the passes."""

    given: TimedLabel
    feats: np.ndarray  # (T, D)
    graph: Graph
    spoken: list[tuple[int, str]]  # each word of the graph, after the place of the typed word that it is part of
    windows: np.ndarray  # (S, 2)


@dataclass(frozen=True)
class PhoneAligner:
    model: GmmHmm
    sample_rate: int
    poor_fit: float = 1.0  # a phone is doubtful if its frames lie this far below the likeliest states, on average

    def align(
        self, stretches: Sequence[tuple[TimedLabel, np.ndarray]], normalizer: Normalizer
    ) -> list[list[TimedLabel]]:
        """Each stretch comes with its samples (N,), and has as its parts the words as typed, at their rough times.

        Returns each one's words with their `phones`. A word with no letter or digit stays as it was, and so do all
        those of a stretch that is too short for them.
        """
        results = [[*given.words] for given, _ in stretches]
        by_speaker: dict[str, dict[int, _Stretch]] = defaultdict(dict)
        for number, (given, samples) in enumerate(stretches):
            if stretch := self._prepared(given, samples, normalizer):
                by_speaker[given.speaker][number] = stretch
        for own in by_speaker.values():
            for (number, stretch), (feats, path) in zip(own.items(), self._adapted([*own.values()]), strict=True):
                results[number] = self._timed_words(stretch, feats, path)
        return results

    def _prepared(self, given: TimedLabel, samples: np.ndarray, normalizer: Normalizer) -> _Stretch | None:
        spoken = [(place, word) for place, typed in enumerate(given.words) for word in _spoken(typed.text, normalizer)]
        graph = self.model.graph([word for _, word in spoken])
        if not spoken or why_unalignable(len(samples) * 1000 // (STEP_MS * self.sample_rate), graph):
            return None
        feats = with_slopes(fine_cepstra(samples, self.sample_rate))
        rough = [word.shifted(-given.start) for word in given.words]
        whole = (0.0, len(feats) * _STEP_SECONDS)
        spans = [_expected_span(rough, place) or whole for place, _ in spoken]
        windows = (np.array([*spans, whole]) / _STEP_SECONDS).round().astype(np.int64)  # a pause takes the last
        return _Stretch(given, feats, graph, spoken, windows[graph.unit_words].repeat(graph.states_per_unit, axis=0))

    def _adapted(self, stretches: Sequence[_Stretch]) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the features (T, D) of one speaker's stretches, as the model fits them best, and their states (T,)."""
        model = self.model
        mean = speech_mean([(one.feats, [w.shifted(-one.given.start) for w in one.given.words]) for one in stretches])
        plain = [one.feats - mean for one in stretches]

        def aligned(all_feats: Sequence[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
            return [
                (feats, model.best_path(feats, one.graph, model.config.align_beam, one.windows))
                for one, feats in zip(stretches, all_feats, strict=True)
            ]

        found = aligned(plain)
        for _ in range(_ADAPTATIONS):
            pdfs = np.concatenate([one.graph.pdfs[path] for one, (_, path) in zip(stretches, found, strict=True)])
            is_known = pdfs // model.config.states_per_unit > GARBAGE
            transform = estimate_fmllr(np.concatenate(plain)[is_known][::2], pdfs[is_known][::2], model.mixtures)
            found = aligned([transformed(feats, transform) for feats in plain])
        return found

    def _timed_words(self, stretch: _Stretch, feats: np.ndarray, path: np.ndarray) -> list[TimedLabel]:
        graph = stretch.graph
        places = path // graph.states_per_unit
        misfits = self.misfits(feats, graph.pdfs[path])
        phones = defaultdict(list)
        for label, first, end in runs_of(graph.unit_letters[places]):
            if graph.pdfs[path[first]] == SILENCE:
                continue
            name = unit_letter(graph.labels[label])
            is_known = (graph.unit_ids(places[first:end]) != GARBAGE).all()
            confidence = DOUBTFUL ** (float(misfits[first:end].mean()) / self.poor_fit) if is_known else 0.0
            start, stop = (stretch.given.start + frame * _STEP_SECONDS for frame in (first, end))
            phone = TimedLabel(start, stop, UNKNOWN_SPEECH if name == _UNKNOWN_WORD else name, confidence)
            phones[stretch.spoken[graph.unit_words[places[first]]][0]].append(phone)
        return [
            replace(word, start=own[0].start, end=own[-1].end, phones=tuple(own)) if (own := phones[place]) else word
            for place, word in enumerate(stretch.given.words)
        ]

    def misfits(self, feats: np.ndarray, pdfs: np.ndarray) -> np.ndarray:
        """(T, D), (T,) -> how far each frame's unit lies below the likeliest, in log likelihood, (T,)."""
        size = self.model.config.states_per_unit
        scores = kernels.score_frames(feats, self.model.mixtures.linear, self.model.mixtures.starts)
        by_unit = scores.reshape(len(feats), -1, size).max(axis=2)
        return by_unit.max(axis=1) - by_unit[np.arange(len(feats)), pdfs // size]

    def save(self, directory: Path) -> None:
        model = self.model
        pronouncer = model.units.pronouncer
        settings = {
            "config": to_tree(model.config),
            "units": model.units.names,
            "lexicon": pronouncer.lexicon,
            "orthography": pronouncer.orthography,
            "sample_rate": self.sample_rate,
            "poor_fit": self.poor_fit,
        }
        arrays = {name: getattr(model.mixtures, name) for name in ("starts", "weights", "means", "variances")}
        arrays |= {"transitions": model.transitions, "settings": np.bytes_(json.dumps(settings))}
        save_arrays(directory / ALIGNER_FILE, FORMAT_VERSION, arrays)

    @classmethod
    def load(cls, directory: Path) -> "PhoneAligner | None":
        def build(stored: Mapping[str, np.ndarray]) -> "PhoneAligner":
            settings = json.loads(stored["settings"].item())
            config = from_tree(GmmConfig, settings["config"])
            lexicon, orthography = (
                {word: [*map(tuple, ways)] for word, ways in settings[name].items()}
                for name in ("lexicon", "orthography")
            )
            pronouncer = Pronouncer(lexicon, orthography)
            units = UnitSet(settings["units"], pronouncer, config.share_accents, config.split_syllables)
            mixtures = Mixtures(stored["starts"], stored["weights"], stored["means"], stored["variances"])
            model = GmmHmm(config, units, mixtures, stored["transitions"])
            return cls(model, settings["sample_rate"], settings["poor_fit"])

        path = directory / ALIGNER_FILE
        return load_arrays(path, FORMAT_VERSION, build) if path.is_file() else None


def speech_mean(utterances: Sequence[tuple[np.ndarray, Sequence[TimedLabel]]]) -> np.ndarray:
    """Features (T, D), each with its words -> their mean (D,) inside the words, which long pauses do not move."""
    inside = [
        feats[max(0, round(word.start / _STEP_SECONDS)) : round(word.end / _STEP_SECONDS)]
        for feats, words in utterances
        for word in words
    ]
    return np.concatenate(inside if any(map(len, inside)) else [feats for feats, _ in utterances]).mean(axis=0)


def _spoken(typed: str, normalizer: Normalizer) -> list[str]:
    """Return a typed word in normal form. Nothing says how a number or a tag sounds."""
    words = [_UNKNOWN_WORD] if is_marked_out(typed) else normalizer.words(typed)
    return [_UNKNOWN_WORD if word.isdigit() or TAG.fullmatch(word) else word for word in words]


def _expected_span(words: Sequence[TimedLabel], place: int) -> tuple[float, float] | None:
    """A word that was not recognised may lie anywhere between the others."""
    word = words[place]
    if word.is_doubtful:
        return None
    following = words[place + 1].start if place + 1 < len(words) else np.inf
    return word.start - _SLACK_SECONDS, max(word.end + _SLACK_SECONDS, min(following, word.end + _LONGEST_TAIL_SECONDS))
