"""Finding what was changed throughout a text, as by find and replace. That shows no sign of anyone listening."""

from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

Rule = tuple[str, str]  # the old letters, and the new

_LEAST_USES, _THROUGHOUT = 3, 0.8  # of a rule, and the share of the old spellings that it must have replaced
_MOST_RULES = 20
_MOST_CHARS = 2000  # of a text that is compared, which takes time for the square of its length


def find_respellings(pairs: Sequence[tuple[str, str]]) -> list[Rule]:
    """From texts before and after, in normal form. The rules apply in order."""
    rules: list[Rule] = []
    pairs = [(before[:_MOST_CHARS], after[:_MOST_CHARS]) for before, after in pairs]
    while len(rules) < _MOST_RULES:
        uses = Counter(rule for before, after in pairs if before != after for rule in _changes(before, after))
        frequent = (rule for rule, count in uses.most_common() if count >= _LEAST_USES)
        rule = next((rule for rule in frequent if uses[rule] >= _THROUGHOUT * _places(rule[0], pairs)), None)
        if rule is None or rule in rules:
            break
        rules.append(rule)
        pairs = [(before.replace(*rule), after) for before, after in pairs]
    return rules


def _places(old: str, pairs: Sequence[tuple[str, str]]) -> int:
    """A text's first letter may have been a capital, which a search for the small one misses."""
    first = 1 if len(old) == 1 else 0
    return sum(before.count(old, first) for before, _ in pairs)


def respelt(text: str, rules: Sequence[Rule]) -> str:
    for old, new in rules:
        text = text.replace(old, new)
    return text


def in_either_spelling(text: str, rules: Sequence[Rule]) -> str:
    """A form of a respelt text that is the same where some places were missed, as capitals often are."""
    for old, new in reversed(rules):
        text = text.replace(new, old) if new.strip() else text.replace(old, new)
    return text


def _changes(before: str, after: str) -> Iterator[Rule]:
    """Each change letter by letter, as a whole, with the letter on either side, and with its whole word."""
    for kind, start, end, first, last in SequenceMatcher(None, before, after, autojunk=False).get_opcodes():
        if kind == "equal":
            continue
        old, new = before[start:end], after[first:last]
        word_start = before[:start].rpartition(" ")[2]
        word_end = before[end:].partition(" ")[0]
        contexts = {("", ""), (word_start[-1:], ""), ("", word_end[:1]), (word_start, word_end)}
        yield from sorted(((a + old + b, a + new + b) for a, b in contexts if a + old + b), key=lambda one: len(one[0]))
        if len(old) == len(new) > 1:
            yield from (pair for pair in zip(old, new, strict=True) if pair[0] != pair[1])
