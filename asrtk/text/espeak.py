"""The espeak-ng library, the system's or the one that the espeak extra installs, and phonemes from it."""

import ctypes
import ctypes.util
import importlib.util
import re
from collections.abc import Iterable

from asrtk.errors import UserError
from asrtk.text.lexicon import Lexicon

UTF8 = 1
MARKUP = re.compile(r"[\[\]\x00-\x1f]")  # phonemes in brackets, and commands after control characters
INSTALL_REMEDY = "Run tools/install.sh espeak, or install your system's espeak-ng."
_SYNCHRONOUS, _DO_NOT_EXIT = 2, 0x8000
_IPA_WITH_SPACES = 2 | ord(" ") << 8
_NOT_PHONEMES = re.compile(r"\(\S+?\)|[ˈˌ]")  # changes of language, and stress


def start_espeak(voice: str) -> tuple[ctypes.CDLL, int]:
    """The library, with that voice set, and its sample rate."""
    path, data = ctypes.util.find_library("espeak-ng"), None
    if importlib.util.find_spec("espeakng_loader"):
        import espeakng_loader

        path, data = espeakng_loader.get_library_path(), espeakng_loader.get_data_path().encode()
    if not path:
        raise UserError("espeak-ng is not installed.", INSTALL_REMEDY)
    library = ctypes.CDLL(path)
    rate = library.espeak_Initialize(_SYNCHRONOUS, 0, data, _DO_NOT_EXIT)
    if rate <= 0 or not re.fullmatch(r"[A-Za-z][\w+-]*", voice) or library.espeak_SetVoiceByName(voice.encode()):
        raise UserError(f"espeak-ng has no voice {voice}.", "`espeak-ng --voices` lists them.")
    return library, rate


def pronounce(words: Iterable[str], language: str) -> Lexicon:
    """Each word's phonemes in IPA, without stress. A word with none is left out."""
    library, lexicon = start_espeak(language)[0], {}
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    for word in words:
        text = ctypes.create_string_buffer(MARKUP.sub(" ", word).encode())
        place, phonemes = ctypes.c_void_p(ctypes.addressof(text)), []
        while place.value:  # it reads a clause at a time
            clause = library.espeak_TextToPhonemes(ctypes.byref(place), UTF8, _IPA_WITH_SPACES) or b""
            phonemes += _NOT_PHONEMES.sub("", clause.decode(errors="replace")).split()
        if phonemes:
            lexicon[word] = [tuple(phonemes)]
    return lexicon
