"""Fitting a model's confidences on dev, with the limits under which a word or a stretch is marked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from asrtk.inference.evidence import WordEvidence
from asrtk.inference.other_language import fit_threshold, likeness_of
from asrtk.inference.segment import Segment
from asrtk.scoring.calibration import Marks, doubt_threshold, fit_calibration, fit_logistic, right_words, sigmoid
from asrtk.search.scorer import SearchConfig

_LEAST_OF_EACH = 20  # right and wrong words. With fewer, only the search's own confidence is calibrated.


def with_confidences(
    config: SearchConfig, dev: Sequence[Segment], references: Mapping[str, str], evidence: WordEvidence
) -> SearchConfig:
    """`dev` has raw confidences, and is in the order of its speech."""
    dev = [segment for segment in dev if segment.best.words]
    starts = np.cumsum([0, *(segment.seconds for segment in dev)]).tolist()
    words = [word.shifted(start) for segment, start in zip(dev, starts, strict=False) for word in segment.best.words]
    is_right = [right for one in dev for right in right_words(references[one.key].split(), one.text.split())]
    calibration = fit_calibration([word.confidence for word in words], [len(word.text) for word in words], is_right)
    config = replace(config, calibration=calibration)
    if min(is_right.count(True), is_right.count(False)) < _LEAST_OF_EACH:
        return config

    parts = [evidence.of(segment.nbest, segment.encoded.ctc_log_probs) for segment in dev]
    whole = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    inputs = np.stack([*whole.values()], axis=1)
    weights = fit_logistic(inputs, is_right, np.zeros(len(whole)))
    chances = sigmoid(inputs @ weights)
    limit = doubt_threshold(chances)
    marks = [round(share, 3) for share in Marks.of((chances < limit).tolist(), is_right)]
    config = replace(config, confidence=dict(zip(whole, weights, strict=True)), doubt_below=limit, marks=marks)
    if (likeness := likeness_of(whole)) is None:
        return config
    usual, threshold = fit_threshold(words, likeness)
    return replace(config, usual_likeness=usual, other_language_below=threshold)
