from asrtk.alignment.spans import Alignment, frame_labels, token_spans
from asrtk.gmm.units import GARBAGE, UnitSet
from asrtk.text.pronunciation import Pronouncer
from asrtk.text.timed import TimedLabel
from asrtk.text.tokens import Piece, TextConfig, Tokenizer

WORDS = [TimedLabel(0.05, 0.2, "abc"), TimedLabel(0.3, 0.4, "a"), TimedLabel(0.4, 0.5, "cb")]
LETTERS = [
    TimedLabel(0.05, 0.08, "a"),
    TimedLabel(0.08, 0.17, "b"),
    TimedLabel(0.17, 0.2, "c"),
    TimedLabel(0.2, 0.3, "<sil>"),
    TimedLabel(0.3, 0.4, "a_S"),
    TimedLabel(0.4, 0.43, "c"),
    TimedLabel(0.43, 0.5, "b"),
]


def spans(units, pieces=None):
    words = [word.text for word in WORDS]
    pieces = pieces or Tokenizer.train(TextConfig(), [words]).split(words)
    return token_spans(Alignment(WORDS, units), pieces).tolist()


def test_a_space_takes_the_pause_or_no_time():
    assert spans(LETTERS) == [[5, 8], [8, 17], [17, 20], [20, 30], [30, 40], [40, 40], [40, 43], [43, 50]]


def test_letters_merge_into_pieces():
    pieces = [Piece(2, 0, 0, 2), Piece(3, 0, 2, 3), Piece(4, 1, 0, 1), Piece(5, 2, 0, 2)]
    assert spans(LETTERS, pieces) == [[5, 17], [17, 20], [30, 40], [40, 50]]


def test_a_word_of_phones_is_divided_by_its_characters():
    phones = [
        TimedLabel(0.05, 0.07, "AE"),
        TimedLabel(0.07, 0.2, "K"),
        TimedLabel(0.3, 0.4, "EY"),
        TimedLabel(0.4, 0.5, "S"),
    ]
    assert spans(phones) == [[5, 10], [10, 15], [15, 20], [20, 30], [30, 40], [40, 40], [40, 45], [45, 50]]


def test_frames_outside_every_span_are_blank():
    assert frame_labels([7, 8, 9], [[1, 3], [3, 3], [3, 4]], 5).tolist() == [0, 7, 7, 9, 0]


def test_a_word_of_one_letter_has_its_own_unit_with_fallbacks():
    units = UnitSet.of_words(["ab", "a"], Pronouncer())
    (alone,), (inside, _) = units.spellings("a")[0], units.spellings("ab")[0]
    assert units.id_of(alone) != units.id_of(inside)
    assert units.id_of(units.spellings("b")[0][0]) == units.id_of("b")
    assert units.id_of("z") == GARBAGE
