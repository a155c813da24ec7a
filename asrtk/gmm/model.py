"""The GMM-HMM: its settings, its alignment of one utterance, and its files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from asrtk.alignment.spans import TICK_MS, Alignment, label_between
from asrtk.config import added
from asrtk.errors import require
from asrtk.files import read_lines, write_lines
from asrtk.gmm import kernels
from asrtk.gmm.graph import NO_WORD, Graph, build_graph
from asrtk.gmm.mixtures import Mixtures
from asrtk.gmm.suspects import transcript_score
from asrtk.gmm.units import UnitSet
from asrtk.text.lexicon import load_lexicon, write_lexicon
from asrtk.text.pronunciation import Pronouncer

ORTHOGRAPHY = "orthography.txt"
MAX_FRAMES = 12_000  # two minutes of filterbanks: Viterbi keeps a table of frames by states


@dataclass(frozen=True)
class GmmConfig:
    states_per_unit: int = 3
    gaussians: int = 1000
    iterations: int = 25
    pause_probability: float = 0.2  # of silence between two words
    train_beam: float = 150.0  # in log likelihood
    align_beam: float = 1000.0
    max_train_minutes: float = 120.0  # a larger corpus is sampled, which bounds memory
    share_accents: bool = False  # one model for a, á and à, as where accents write tone
    split_syllables: bool = False  # model Chinese characters by their pinyin, and Hangul by its jamo
    start: Literal["auto", "flat", "ctc"] = added("auto")  # auto is flat on cepstra, unless that goes wrong
    components: int = added(48)  # of a frozen encoder's frames

    def __post_init__(self) -> None:
        numbers = [value for value in vars(self).values() if not isinstance(value, bool | str)]
        require(min(numbers) > 0, "every number must be above zero.")
        require(self.pause_probability < 1, "pause_probability must be under 1.")
        require(self.states_per_unit <= 10, "states_per_unit can be 10 at most.")


def why_unalignable(frames: int, graph: Graph) -> str | None:
    if frames > MAX_FRAMES:
        return f"It has {frames} frames, over the aligner's limit of {MAX_FRAMES}."
    if frames < graph.min_frames:
        return f"Its transcript needs {graph.min_frames} frames, and its audio has {frames}."
    return None


@dataclass(frozen=True)
class GmmHmm:
    config: GmmConfig
    units: UnitSet
    mixtures: Mixtures
    transitions: np.ndarray  # (P, 2) log probabilities of staying in a state and of leaving it

    def graph(self, words: Sequence[str]) -> Graph:
        return build_graph(words, self.units, self.config.states_per_unit, self.config.pause_probability)

    def best_path(self, feats: np.ndarray, graph: Graph, beam: float, windows: np.ndarray | None = None) -> np.ndarray:
        """Features (T, D) -> the graph's states (T,). Outside its window of frames (S, 2), a state pays a cost."""
        if windows is None:
            windows = np.tile([0, len(feats)], (len(graph.pdfs), 1))
        return kernels.viterbi(
            feats,
            self.mixtures.linear,
            self.mixtures.starts,
            self.transitions,
            graph.pdfs,
            graph.arc_starts,
            graph.arc_targets,
            graph.arc_weights,
            graph.entry_weights,
            graph.frames_to_end,
            windows,
            beam,
        )

    def align(
        self, feats: np.ndarray, words: Sequence[str], graph: Graph, frame_ms: int = TICK_MS
    ) -> tuple[Alignment, np.ndarray, float]:
        """An utterance's spans, its state for each frame (T,), and its transcript's score."""
        path = self.best_path(feats, graph, self.config.align_beam)
        likelihoods = kernels.score_frames(feats, self.mixtures.linear, self.mixtures.starts)
        score = transcript_score(likelihoods, graph.pdfs[path])
        places = (path // self.config.states_per_unit).repeat(frame_ms // TICK_MS)
        alignment = Alignment(
            words=[
                label_between(start, end, words[word])
                for word, start, end in runs_of(graph.unit_words[places])
                if word != NO_WORD
            ],
            units=[
                label_between(start, end, graph.labels[label])
                for label, start, end in runs_of(graph.unit_letters[places])
            ],
        )
        return alignment, path, score

    @staticmethod
    def files(directory: Path) -> list[Path]:
        return [directory / name for name in ("final.npz", "units.txt", "lexicon.txt")]

    def save(self, directory: Path) -> None:
        arrays, units, lexicon = self.files(directory)
        mixtures = self.mixtures
        np.savez(
            arrays,
            starts=mixtures.starts,
            weights=mixtures.weights,
            means=mixtures.means,
            variances=mixtures.variances,
            transitions=self.transitions,
        )
        write_lines(units, (f"{name} {index}" for index, name in enumerate(self.units.names)))
        write_lexicon(lexicon, self.units.pronouncer.lexicon)
        if table := self.units.pronouncer.orthography:
            write_lexicon(directory / ORTHOGRAPHY, table)

    @classmethod
    def load(cls, directory: Path, config: GmmConfig) -> "GmmHmm":
        arrays, units, lexicon = cls.files(directory)
        table = directory / ORTHOGRAPHY
        unit_set = UnitSet(
            [line.split()[0] for _, line in read_lines(units)],
            Pronouncer(load_lexicon(lexicon), load_lexicon(table) if table.is_file() else {}),
            config.share_accents,
            config.split_syllables,
        )
        with np.load(arrays, allow_pickle=False) as stored:
            mixtures = Mixtures(stored["starts"], stored["weights"], stored["means"], stored["variances"])
            return cls(config, unit_set, mixtures, stored["transitions"])


def runs_of(values: np.ndarray) -> list[tuple[int, int, int]]:
    """(value, start, end) of each run of equal values."""
    edges = [0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)]
    return [(int(values[start]), start, end) for start, end in zip(edges, edges[1:], strict=False)]
