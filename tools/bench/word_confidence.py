"""How well a model's confidences tell its wrong words from its right ones, beside the search's own score."""

import argparse
from dataclasses import replace

import asrtk
from asrtk.bin import options
from asrtk.features.source import FeatureSource
from asrtk.kaldi.datadir import DataDir
from asrtk.scoring.calibration import Marks, area_under_curve, calibration_error, right_words
from asrtk.text.timed import DOUBTFUL


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    options.add_paths(parser, "model_dir", "data_dir")
    args = parser.parse_args()
    model = asrtk.load(args.model_dir)
    data = DataDir.load(args.data_dir, need_text=True)
    normalizer = model.model.tokenizer.normalizer
    ways = {"All the evidence": model.search, "The search": replace(model.search, confidence={}, doubt_below=DOUBTFUL)}
    for name, model.search in ways.items():
        words = []
        is_right = []
        for segment in model.recognise_data(FeatureSource(data, model.extractor), data.utterances):
            words += segment.best.words
            is_right += right_words(normalizer.words(data.text[segment.key]), segment.text.split())
        confidences = [word.confidence for word in words]
        marks = Marks.of([word.is_doubtful for word in words], is_right)
        print(
            f"{name}: AUC {area_under_curve(confidences, is_right):.3f}, "
            f"calibration error {calibration_error(confidences, is_right):.3f}. The marks catch {marks.caught:.0%} "
            f"of {is_right.count(False)} wrong words, and {marks.precision:.0%} of the marked words are wrong."
        )


if __name__ == "__main__":
    main()
