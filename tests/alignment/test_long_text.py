"""Long transcripts against words with known times, and the search against brute force."""

import random
from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest

from asrtk.alignment import matching
from asrtk.alignment.long_text import align_lines
from asrtk.alignment.spreading import spread_lines
from asrtk.alignment.typed import typed_lines
from asrtk.scoring.errors import count_errors
from asrtk.text.speaker_prefix import without_prefixes
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import TextConfig, Tokenizer

LETTERS = "aeikmnorstuñ"
TOKENIZER = Tokenizer.train(TextConfig(), [[LETTERS]])


def edit_score(line, heard):
    @cache
    def best(i, j):
        options = [best(i - 1, j) - matching.GAP] if i else []
        options += [best(i, j - 1) - matching.GAP] if j else []
        if i and j:
            options.append(best(i - 1, j - 1) + (matching.MATCH if line[i - 1] == heard[j - 1] else -matching.MISMATCH))
        return max(options, default=0)

    return best(len(line), len(heard))


def score_of(spans, lines, heard, costs):
    def skipped(start, end):
        return matching.SKIP_SPEECH * any(heard[start:end] != matching.PAUSE)

    total = reached = 0
    for line, span in zip(lines, spans, strict=True):
        if span is None:
            total -= matching.SKIP_LINE
            continue
        assert reached <= span[0] < span[1]
        total += edit_score(line, heard[slice(*span)]) - costs[[*span]].sum() - skipped(reached, span[0])
        reached = span[1]
    return total - skipped(reached, len(heard))


def placements(count, start, end):
    if not count:
        yield []
        return
    yield from ([None, *rest] for rest in placements(count - 1, start, end))
    for a in range(start, end):
        yield from ([(a, b), *rest] for b in range(a + 1, end + 1) for rest in placements(count - 1, b, end))


@pytest.mark.parametrize("seed", range(25))
def test_no_placement_of_the_lines_scores_higher(seed):
    rng = np.random.default_rng(seed)
    lines = [rng.integers(3, size=rng.integers(3, 6)) for _ in range(3)]
    heard, costs = rng.integers(-1, 3, size=7), rng.integers(3, size=8)
    best = max(score_of(spans, lines, heard, costs) for spans in placements(3, 0, 7))
    assert score_of(matching.find_lines(lines, heard, costs), lines, heard, costs) == best


def sentence(rng):
    return ["".join(rng.choices(LETTERS, k=rng.randint(2, 8))) for _ in range(rng.randint(3, 7))]


def spoken(sentences, rng, error_rate=0.15):
    """The words as a recogniser might hear them, and each sentence's true span."""
    words, spans, time = [], [], 1.0
    for said in sentences:
        start = time
        for word in said:
            heard = "".join(rng.choice([*LETTERS, ""]) if rng.random() < error_rate else c for c in word)
            words += [TimedLabel(time, time + 0.08 * len(word), heard, 1.0)] if heard else []
            time += 0.08 * len(word)
        spans.append((start, time))
        time += rng.choice([0.1, 0.5, 4])
    return words, spans, time


@pytest.mark.parametrize("seed", range(3))
def test_false_lines_get_no_time_and_speech_without_text_is_marked(seed):
    rng = random.Random(seed)
    sentences = [sentence(rng) for _ in range(60)]
    words, spans, seconds = spoken(sentences, rng)
    typed = [" ".join(said).capitalize() + rng.choice(".?!") for said in sentences]
    lines = ["CHAPTER 12", "", *typed[:10], *typed[13:30], "Sorte ñi mama kuskus.", *typed[31:], "* * *"]
    found = align_lines(typed_lines("\n".join(lines)), words, seconds, TOKENIZER)
    kept = [n for n in range(60) if n not in (10, 11, 12, 30)]
    assert [phrase.text for phrase in found.phrases] == [typed[n] for n in kept]
    np.testing.assert_allclose([(p.start, p.end) for p in found.phrases], [spans[n] for n in kept], atol=0.3)
    assert [(line.number, line.text) for line in found.unplaced] == [(n, lines[n - 1]) for n in (1, 30, len(lines))]
    for start, end in (spans[n] for n in (10, 11, 12, 30)):
        assert any(a < (start + end) / 2 < b for a, b in found.untranscribed)
    assert not any(a < (p.start + p.end) / 2 < b for a, b in found.untranscribed for p in found.phrases)
    times = [time for phrase in found.phrases for word in phrase.words for time in (word.start, word.end)]
    assert times == sorted(times) and all(a.end <= b.start for a, b in pairwise(found.phrases))


def test_a_word_that_was_not_heard_lies_between_its_neighbours_with_no_confidence():
    heard = [TimedLabel(1.0, 1.8, "makamaka", 1.0), TimedLabel(2.2, 3.0, "sinisini", 1.0)]
    (phrase,) = align_lines(typed_lines("«Makamaka» tu — 1984 sinisini!"), heard, 4, TOKENIZER).phrases
    assert [word.text for word in phrase.words] == ["«Makamaka»", "tu", "—", "1984", "sinisini!"]
    assert [word.confidence for word in phrase.words][:2] == [1, 0] and 1.8 <= phrase.words[1].start < 2.2
    assert (phrase.words[0].end, phrase.words[-1].start) == pytest.approx((1.8, 2.2))


@pytest.mark.parametrize(("gap", "span"), [(0.0, (0.94, 2.06)), (0.25, (1.0, 2.0))])
def test_a_stray_letter_beside_a_line_is_part_of_it_only_if_no_gap_lies_between(gap, span):
    heard = [TimedLabel(1, 1.5, "kamak", 1), TimedLabel(1.5, 2, "sini", 1)]
    heard = [TimedLabel(0.94 - gap, 1 - gap, "o", 1), *heard, TimedLabel(2 + gap, 2.06 + gap, "o", 1)]
    (phrase,) = align_lines(typed_lines("kamak sini"), heard, 2.4, TOKENIZER).phrases
    assert (phrase.words[0].start, phrase.words[-1].end) == pytest.approx(span)


def test_a_line_stays_whole_and_a_paragraph_is_cut_at_its_sentences():
    long = ["J. Sánchez said: “Come here, all of you!”", "We went; nobody stayed behind at the house."] * 3
    lines = typed_lines("ANA: Yes. No.\r\nStill me.\r\n\r\nBEN:\r\n" + "  ".join(long))
    assert [line[:3] for line in lines] == [(1, "Yes. No.", "ANA"), (2, "Still me.", "ANA")] + [
        (5, text, "BEN") for text in long
    ]


@pytest.mark.parametrize("seed", range(10))
def test_cutting_any_text_loses_no_character(seed):
    rng = random.Random(seed)
    text = "".join(rng.choices(rng.choice(["ab ", "ab .,?\n”", "中文。", "中"]), k=3000))
    lines = typed_lines(text)
    assert "".join("".join(line.text.split()) for line in lines) == "".join(text.split())
    assert max(len(line.text) for line in lines) <= 300


@pytest.mark.parametrize(
    ("lines", "speakers"),
    [
        (["ANA: hi", "[SPEAKER_00]: ho", "MRS. O'NEIL: hu"], ["ANA", "SPEAKER_00", "MRS. O'NEIL"]),
        (["Ana: hi", "Bo Li: ho", "Ana: hu"], ["Ana", "Bo Li", "Ana"]),
        (["Ta: ka", "he said: go", "ta:ka", "12:30 lunch", "he said: no"], [""] * 5),
    ],
)
def test_only_names_are_speakers(lines, speakers):
    assert [speaker for speaker, _ in without_prefixes(lines)] == speakers


def test_lines_are_spread_by_their_lengths_and_the_pauses():
    rng = np.random.default_rng(0)
    letters = rng.integers(8, 80, size=100)
    parts = []
    for size in (letters * 4 * rng.lognormal(0, 0.1, 100)).astype(int):  # a short pause inside, and a longer one after
        parts.append(np.repeat([False, True, False, True], [size // 2, 5, size - size // 2, rng.integers(10, 30)]))
    is_quiet = np.concatenate(parts)
    edges = spread_lines(letters, np.arange(len(is_quiet)) * 0.02, is_quiet, 0.02)
    assert np.mean(np.abs(edges[1:] - np.cumsum([*map(len, parts)])) <= 16) > 0.95


@pytest.mark.parametrize("seed", range(20))
def test_a_line_scores_as_its_best_reading_and_pairs_with_the_fewest_edits(seed):
    rng = np.random.default_rng(seed)
    head, option, tail, heard = (rng.integers(2, size=size).tolist() for size in (2, 3, 2, rng.integers(3, 9)))
    line = [*head, matching.ANY, matching.ANY, matching.OPTIONAL, *option, matching.OPTIONAL, *tail]
    fillings = [[*letters] for size in range(3) for letters in product(range(2), repeat=size)]

    def score(filling, kept):
        """The filling takes as many heard letters, for nothing."""
        places = (n for n in range(len(heard) + 1) if heard[n : n + len(filling)] == filling)
        scores = (edit_score(head, heard[:n]) + edit_score(kept + tail, heard[n + len(filling) :]) for n in places)
        return max(scores, default=-999)

    best = max(score(filling, kept) for filling in fillings for kept in ([], option))
    assert matching.score_of(np.array(line), np.array(heard)) == best
    plain = head + option + tail
    pairs = matching.pair_letters(np.array(plain), np.array(heard)).tolist()
    assert sum(min(i, j) < 0 or plain[i] != heard[j] for i, j in pairs) == count_errors(plain, heard).errors


def timed(text, *heard):
    """Each heard word lasts half a second from its time. Gives the starts and ends of the typed ones."""
    words = [TimedLabel(start, start + 0.5, word, 1) for word, start in heard]
    found = align_lines(typed_lines(text), words, 99, TOKENIZER)
    assert [phrase.text for phrase in found.phrases] == text.split("\n")
    return {word.text: (word.start, word.end) for phrase in found.phrases for word in phrase.words}


@pytest.mark.parametrize("word", ["19", "Ελλάδα", "xxx", "(xxx)"])
@pytest.mark.parametrize("line", ["{} sinisini", "sinisini {}"])
def test_a_word_that_cannot_be_spelt_takes_the_unclaimed_speech_beside_it(word, line):
    middle = [("totoro", 3), ("nonu", 3.5), ("sinisini", 4)]
    middle = middle if line[0] == "{" else [("sinisini", 2.5), *middle[:2]]
    times = timed(f"makamaka\n{line.format(word)}\nkuskus", ("makamaka", 1), *middle, ("kuskus", 6))
    assert times[word] == pytest.approx((3, 4)) and times["kuskus"] == pytest.approx((6, 6.5))


def test_a_number_that_nobody_said_takes_nothing_from_its_neighbours():
    times = timed("makamaka\n2 sinisini", ("makamaka", 1), ("sinisini", 1.6))
    assert times["makamaka"] == pytest.approx((1, 1.5)) and times["sinisini"][1] == pytest.approx(2.1)
    assert times["2"][0] == pytest.approx(1.6)


@pytest.mark.parametrize("remark", ["[oro ten tero toro ente]", "(oro ten tero toro ente)", "[ororo]"])
@pytest.mark.parametrize("line", ["{} makamaka sini", "makamaka {} sini", "makamaka sini {}"])
def test_a_remark_in_brackets_is_timed_only_if_it_was_said(remark, line):
    text = line.format(remark)
    assert timed(text, ("makamaka", 1), ("sini", 1.5)) == {"makamaka": (1, 1.5), "sini": (1.5, 2)}
    said = [(word.strip("[]()"), 1 + n / 2) for n, word in enumerate(text.split())]
    assert [*timed(text, *said).values()] == [(start, start + 0.5) for _, start in said]


@pytest.mark.parametrize("pause", [2, 8, 40])
def test_a_pause_inside_a_line_cuts_off_no_word(pause):
    times = timed("makamaka sini\nkuskus", ("makamaka", 1), ("sini", 1.5 + pause), ("kuskus", 3 + pause))
    assert times["sini"] == pytest.approx((1.5 + pause, 2 + pause))


@pytest.mark.parametrize("seed", range(3))
def test_among_much_text_only_the_recordings_own_lines_are_timed(seed):
    rng = random.Random(seed)
    vocabulary = ["".join(rng.choice("kmn") + rng.choice("ai") for _ in range(rng.randint(1, 3))) for _ in range(60)]
    own, others = ([rng.choices(vocabulary, k=rng.randint(2, 5)) for _ in range(size)] for size in (25, 800))
    words, _, seconds = spoken(own, rng, 0.05)

    def placed(sentences):
        lines = typed_lines("\n".join(map(" ".join, sentences)))
        return [phrase.text.split() for phrase in align_lines(lines, words, seconds, TOKENIZER).phrases]

    assert placed(others) == []
    found = placed(others[:400] + own + others[400:])  # other lines may fit the first and last speech as well
    assert len(found) >= 20 and all(line in own for line in found)
