"""Settings for a new recipe, from its training set."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from asrtk.audio.sources import probe_source
from asrtk.config import to_tree
from asrtk.corpus.scan.config import ImportConfig
from asrtk.errors import AudioError
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import evenly_spaced
from asrtk.kaldi.utterance_audio import utterance_seconds
from asrtk.text.normalize import Normalizer, NormalizerConfig
from asrtk.text.scripts import HAN, HANGUL, KANA, is_unspaced

PRETRAINED = "facebook/w2v-bert-2.0"
_FILTERBANK_UPDATES, _PRETRAINED_UPDATES = 3000, 3300  # for an hour of speech
_SMALL_HOURS = 3  # with more, dev adds too little to be worth a second training
_TTS_HOURS = 0.5  # synthetic speech has been shown to help only with minutes of transcripts
_PRETRAINED_BATCH_SECONDS = 12
_UNCUT_SECONDS, _SENTENCE_SECONDS = 60, 4  # a longer recording will be cut into sentences of about the second
_PROBED_UTTERANCES = 50
_NEW_WORD_SHARE = 0.12  # above it, WER says more of the vocabulary than of the model


@dataclass(frozen=True)
class Profile:
    hours: float
    usual_seconds: float
    is_narrowband: bool
    letters: Counter[str]
    new_word_share: float  # of running words, by Good and Turing's estimate

    @classmethod
    def of(cls, train: DataDir) -> "Profile":
        seconds = [*utterance_seconds(train).values()]
        normalizer = Normalizer(NormalizerConfig())
        words = Counter(word for text in train.text.values() for word in normalizer.words(text))
        rates = [_sample_rate(train, key) for key in evenly_spaced(train.utterances, _PROBED_UTTERANCES)]
        return cls(
            sum(seconds) / 3600,
            float(np.median([length if length <= _UNCUT_SECONDS else _SENTENCE_SECONDS for length in seconds])),
            2 * sum(0 < rate < 12_000 for rate in rates) > len(rates),
            Counter(letter for word in words.elements() for letter in word if letter.isalpha()),
            sum(count == 1 for count in words.values()) / max(1, words.total()),
        )

    def share(self, is_counted: Callable[[str], object]) -> float:
        return sum(n for letter, n in self.letters.items() if is_counted(letter)) / max(1, self.letters.total())

    @property
    def is_unspaced(self) -> bool:
        return self.share(is_unspaced) > 0.3

    @property
    def is_syllabic(self) -> bool:
        return self.share(HAN.match) + self.share(HANGUL.match) > 0.3


def run_options(profile: Profile) -> dict[str, str]:
    """Options of run.sh."""
    metric = "cer" if profile.is_unspaced or profile.new_word_share > _NEW_WORD_SHARE else "wer"
    return {
        "metric": metric,
        "pretrained": PRETRAINED,
        "learn_dev": str(profile.hours < _SMALL_HOURS).lower(),
        "tts": "auto" if profile.hours < _TTS_HOURS and not profile.is_syllabic else "false",
    }


def configs(profile: Profile, importing: ImportConfig) -> dict[str, dict[str, Any]]:
    """Return the settings that differ from the toolkit's, by the name of their file. train.yaml is the one in use."""
    hours = profile.hours
    layers, hidden = (2, 128) if hours < 0.7 else (3, 128) if hours < 4 else (4, 192)
    larger_batch = max(1.0, hours / 2) ** 0.3
    longer = max(1.0, 2.2 * profile.usual_seconds / _PRETRAINED_BATCH_SECONDS)  # to hold two utterances
    chosen: dict[str, dict[str, Any]] = {
        "train": {"base": "adapted.yaml", "data": {"skip_suspects": True}},
        "head": {"data": {"skip_suspects": True}},
        "filterbanks": {
            "base": "rnnt.yaml",
            "model": {"encoder": {"layers": layers, "hidden": hidden}},
            "data": _data(float(np.clip(25 * profile.usual_seconds, 20, 50)) * larger_batch),
            "trainer": _schedule(_FILTERBANK_UPDATES),
        },
        "pretrained": {
            "data": _data(_PRETRAINED_BATCH_SECONDS * longer * larger_batch),
            "trainer": _schedule(_PRETRAINED_UPDATES / longer),
        },
    }
    if profile.is_narrowband:
        chosen["feats"] = {"sample_rate": 8000, "num_mel_bins": 40, "high_freq": -200}
    if profile.share("ı".__eq__) > 0.002:
        chosen["text"] = {"normalize": {"dotless_i": True}}
    if profile.is_syllabic and profile.share(KANA.match) < 0.05:  # pinyin does not tell how Japanese reads a character
        chosen["gmm"] = {"split_syllables": True}
    if profile.is_syllabic or profile.is_unspaced:
        chosen["lm"] = {"token_order": 4 if profile.is_syllabic else 7, "word_order": 0 if profile.is_unspaced else 3}
    if importing != ImportConfig():
        usual = to_tree(ImportConfig())
        chosen["import"] = {key: value for key, value in to_tree(importing).items() if value != usual[key]}
    return {name: {"base": f"{name}.yaml"} | settings for name, settings in chosen.items()}


def _data(batch_seconds: float) -> dict[str, Any]:
    return {"batch_seconds": round(batch_seconds), "skip_suspects": True}


def _schedule(updates_for_an_hour: float) -> dict[str, int]:
    """It is left open, so that it follows the corpus as that grows."""
    return {"updates": 0, "updates_for_an_hour": round(updates_for_an_hour), "validate_every": 0}


def _sample_rate(data: DataDir, key: str) -> int:
    try:
        return probe_source(data.source(data.segment(key).recording)).sample_rate
    except AudioError:
        return 0
