"""What hotwords gain and cost. Every rare word of a data directory goes into one list, used for all its utterances.

A word is rare if the model's word LM lacks it. Insertions, of hotwords too, count among the other errors.
"""

import argparse
from collections import Counter

import kaldialign

from asrtk.bin import options
from asrtk.features.source import FeatureSource
from asrtk.inference.recogniser import Recogniser
from asrtk.kaldi.datadir import DataDir
from asrtk.lm.models import LanguageModels
from asrtk.models.directory import find_model_dir


def count(references: list[list[str]], hypotheses: list[list[str]], rare: set[str]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for reference, hypothesis in zip(references, hypotheses, strict=True):
        for said, heard in kaldialign.align(reference, hypothesis, ""):
            if said != heard:
                counts["missed" if said in rare else "other"] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bonus", type=float, nargs="+", default=[], help="values to try besides the model's")
    options.add_paths(parser, "model_dir", "data_dir")
    args = parser.parse_args()
    plain, data = Recogniser.load(args.model_dir), DataDir.load(args.data_dir, need_text=True)
    if (word_lm := LanguageModels.load(find_model_dir(args.model_dir)).words) is None:
        parser.error("the model has no word LM")
    utterances = dict(FeatureSource(data, plain.extractor).read(data.utterances))
    references = [plain.model.tokenizer.normalizer.words(data.text[key]) for key in utterances]
    words = [word for reference in references for word in reference]
    rare = set(words) - word_lm.ids.keys()
    print(f"{len(rare)} hotwords, which are {sum(word in rare for word in words)} of {len(words)} words")

    def errors(recogniser: Recogniser) -> Counter[str]:
        found = recogniser.recognise(list(utterances.values()))
        return count(references, [hypotheses[0].text.split() for hypotheses in found], rare)

    before = errors(plain)
    print(f"without: {before['missed']} missed, {before['other']} other errors")
    for bonus in [plain.search.fusion.hotword_bonus, *args.bonus]:
        after = errors(
            Recogniser.load(args.model_dir, hotwords=sorted(rare), settings=[f"fusion.hotword_bonus={bonus}"])
        )
        missed, other = (f"{after[kind]} ({after[kind] / before[kind] - 1:+.1%})" for kind in ("missed", "other"))
        print(f"bonus {bonus:g}: {missed} missed, {other} other errors")


if __name__ == "__main__":
    main()
