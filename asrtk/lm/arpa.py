"""ARPA files, as KenLM and SRILM write and read them."""

import math
import re
import unicodedata
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from asrtk.errors import UserError
from asrtk.files import read_lines, write_lines
from asrtk.lm.kneser_ney import MAX_NGRAMS
from asrtk.lm.ngram import MARKERS, NEVER, NgramLm, Ngrams, step
from asrtk.lm.trie import ROOT, compiled, levels_of, parents_of, trie_of_tables

MAX_ORDER = 20
_LN_10 = math.log(10)
_MAX_PREAMBLE_LINES = 1000
_LINES_AT_ONCE = 100_000
_COUNT = re.compile(r"ngram\s+(\d{1,3})\s*=\s*(\d{1,18})")
_CAPITAL_MARKER = re.compile(r"(?<!\S)<(UNK|Unk|/?S)>(?!\S)")
_REMEDY = "Give a whole ARPA file, plain or gzipped. asrtk train-lm makes one from text."

_Lines = Iterator[tuple[int, str]]


def write_arpa(lm: NgramLm, path: Path) -> None:
    write_lines(path, _arpa_lines(lm))


def _arpa_lines(lm: NgramLm) -> Iterator[str]:
    trie, log_probs, backoffs = lm.ngrams
    levels, parents, names = levels_of(trie), parents_of(trie), np.array(lm.vocabulary, dtype=object)
    yield "\\data\\"
    yield from (f"ngram {order}={level.stop - level.start}" for order, level in enumerate(levels, 1))
    for order, level in enumerate(levels, 1):
        yield f"\n\\{order}-grams:"
        for start in range(level.start, level.stop, _LINES_AT_ONCE):
            paths = [np.arange(start, min(level.stop, start + _LINES_AT_ONCE))]
            while len(paths) < order:
                paths.append(parents[paths[-1]])
            texts = map(" ".join, zip(*(names[trie.labels[nodes]] for nodes in reversed(paths)), strict=True))
            scores, weights = ((values[paths[0]] / _LN_10).tolist() for values in (log_probs, backoffs))
            for score, text, weight in zip(scores, texts, weights, strict=True):
                yield f"{score:.7g}\t{text}\t{weight:.7g}" if order < len(levels) else f"{score:.7g}\t{text}"
    yield "\n\\end\\"


def read_arpa(path: Path) -> NgramLm:
    """Read a model of any toolkit. A pruned one may lack the contexts of its n-grams, and a closed one <unk>."""
    lines = ((number, text) for number, line in read_lines(path) if (text := line.strip(" \t")))
    ids = {marker: number for number, marker in enumerate(MARKERS)}
    sizes = _read_header(path, lines)
    sections = [_read_section(path, lines, order, sizes, ids) for order in range(1, len(sizes) + 1)]
    trie, nodes = trie_of_tables([*(items for items, _ in sections), np.arange(len(ids))[:, None]], len(ids))
    ngrams = Ngrams(trie, np.full(len(trie.labels), np.nan, np.float32), np.zeros(len(trie.labels), np.float32))
    for (_, values), places in zip(sections, nodes, strict=False):
        ngrams.log_probs[places], ngrams.backoffs[places] = np.maximum(values.T * _LN_10, NEVER)
    ngrams.backoffs[nodes[len(sizes) - 1]] = 0  # some toolkits give the top order weights that nothing uses
    _fill_unlisted(ngrams)
    return NgramLm([unicodedata.normalize("NFC", item) for item in ids], ngrams)


def _read_header(path: Path, lines: _Lines) -> list[int]:
    if "\\data\\" not in (line for _, (_, line) in zip(range(_MAX_PREAMBLE_LINES), lines, strict=False)):
        raise UserError(f"{path} is no ARPA file: it does not start with \\data\\.", _REMEDY)
    sizes: list[int] = []
    for number, line in lines:
        if line == "\\1-grams:" and sizes:
            return sizes
        if not (match := _COUNT.fullmatch(line)) or int(match[1]) != len(sizes) + 1:
            raise UserError(f"{path}, line {number}: expected 'ngram {len(sizes) + 1}=COUNT' or \\1-grams:.", _REMEDY)
        sizes.append(int(match[2]))
        if sum(sizes) > MAX_NGRAMS or len(sizes) > MAX_ORDER:
            raise UserError(f"{path} is over the limit of {MAX_NGRAMS:,} n-grams or order {MAX_ORDER}.", "Prune it.")
    raise UserError(f"{path} is cut short in its header.", _REMEDY)


def _read_section(
    path: Path, lines: _Lines, order: int, sizes: list[int], ids: dict[str, int]
) -> tuple[np.ndarray, np.ndarray]:
    """The n-grams (N, order), and their probabilities and back-off weights (N, 2). Unigrams are added to `ids`."""
    items, values, size = array("i"), array("f"), sizes[order - 1]
    closing = "\\end\\" if order == len(sizes) else f"\\{order + 1}-grams:"
    for count, (number, line) in enumerate(lines):
        if line == closing or count == size:
            if line != closing or count != size:
                raise UserError(f"{path}, line {number}: the header promises {size} {order}-grams.", _REMEDY)
            return np.frombuffer(items, np.int32).reshape(-1, order), np.frombuffer(values, np.float32).reshape(-1, 2)
        line = _CAPITAL_MARKER.sub(lambda marker: marker[0].lower(), line) if "<" in line else line
        fields = [field for field in line.replace("\t", " ").split(" ") if field]  # an item may hold other spaces
        try:
            score, weight = float(fields[0]), float(fields.pop()) if len(fields) == order + 2 else 0.0
            if len(fields) != order + 1 or not (score < 1e-3 and weight < 1e3):
                raise ValueError
            if order == 1:
                ids.setdefault(fields[1], len(ids))
            items.extend([ids[field] for field in fields[1:]])
        except ValueError:
            raise UserError(
                f"{path}, line {number}: expected a log probability, {order} items and maybe a weight.", _REMEDY
            ) from None
        except KeyError as error:
            raise UserError(f"{path}, line {number}: {error} is not among the 1-grams.", _REMEDY) from None
        values.extend((score, weight))
    raise UserError(f"{path} is cut short among its {order}-grams.", _REMEDY)


@compiled
def _fill_unlisted(ngrams: Ngrams) -> None:
    """Give each n-gram that was only a context the probability that backing off gives it."""
    trie, log_probs = ngrams.trie, ngrams.log_probs
    log_probs[ROOT] = NEVER
    for parent in range(len(log_probs)):
        for node in range(trie.children[parent], trie.children[parent + 1]):
            if np.isnan(log_probs[node]):
                shorter = NEVER if parent == ROOT else step(ngrams, trie.suffixes[parent], trie.labels[node])[0]
                log_probs[node] = ngrams.backoffs[parent] + shorter
