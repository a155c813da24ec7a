from asrtk.alignment.spans import Alignment, Span, frame_labels, token_spans
from asrtk.gmm.units import GARBAGE, UnitSet, spellings
from asrtk.text.tokens import Piece, TextConfig, Tokenizer

WORDS = [Span("abc", 5, 20), Span("a", 30, 40), Span("cb", 40, 50)]
LETTERS = [
    Span("a", 5, 8),
    Span("b", 8, 17),
    Span("c", 17, 20),
    Span("<sil>", 20, 30),
    Span("a_S", 30, 40),
    Span("c", 40, 43),
    Span("b", 43, 50),
]


def spans(units, pieces=None):
    words = [word.label for word in WORDS]
    pieces = pieces or Tokenizer.train(TextConfig(), [words]).split(words)
    return token_spans(Alignment(WORDS, units), pieces).tolist()


def test_a_space_takes_the_pause_or_no_time():
    assert spans(LETTERS) == [[5, 8], [8, 17], [17, 20], [20, 30], [30, 40], [40, 40], [40, 43], [43, 50]]


def test_letters_merge_into_pieces():
    pieces = [Piece(2, 0, 0, 2), Piece(3, 0, 2, 3), Piece(4, 1, 0, 1), Piece(5, 2, 0, 2)]
    assert spans(LETTERS, pieces) == [[5, 17], [17, 20], [30, 40], [40, 50]]


def test_a_word_of_phones_is_divided_by_its_characters():
    phones = [Span("AE", 5, 7), Span("K", 7, 20), Span("EY", 30, 40), Span("S", 40, 50)]
    assert spans(phones) == [[5, 10], [10, 15], [15, 20], [20, 30], [30, 40], [40, 40], [40, 45], [45, 50]]


def test_frames_outside_every_span_are_blank():
    assert frame_labels([7, 8, 9], [[1, 3], [3, 3], [3, 4]], 5).tolist() == [0, 7, 7, 9, 0]


def test_a_word_of_one_letter_has_its_own_unit_with_fallbacks():
    units = UnitSet.of_words(["ab", "a"], {})
    (alone,), (inside, _) = spellings("a", {})[0], spellings("ab", {})[0]
    assert units.id_of(alone) != units.id_of(inside)
    assert units.id_of(spellings("b", {})[0][0]) == units.id_of("b")
    assert units.id_of("z") == GARBAGE
