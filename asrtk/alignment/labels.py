"""The labels of an alignment's units."""

SILENCE_NAME = "<sil>"
SINGLE = "_S"  # a word of one letter, which is often said as the letter's name
GRAPHEME = "_G"  # a letter among a lexicon's phones, for the words that it lacks


def unit_letter(name: str) -> str:
    """The letter that a grapheme unit stands for."""
    return name.removesuffix(SINGLE).removesuffix(GRAPHEME)
