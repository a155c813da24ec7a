"""The few options of the espeak-ng program that asrtk uses, over the library that the espeak extra installs.

It is run for one sentence at a time, as the library's output depends on what it has said before.
"""

import argparse
import ctypes
import sys
import wave
from pathlib import Path

from asrtk.errors import UserError
from asrtk.text.espeak import UTF8, start_espeak

_RATE, _PITCH = 1, 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for flag in "vbfwsp":
        parser.add_argument(f"-{flag}", required=True)
    args, chunks = parser.parse_args(), []

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)
    def collect(samples: int | None, count: int, _: int) -> int:
        chunks.append(ctypes.string_at(samples, 2 * count) if samples else b"")
        return 0

    try:
        library, rate = start_espeak(args.v)
    except UserError as error:
        sys.exit(error.cause)
    library.espeak_SetSynthCallback(collect)
    library.espeak_SetParameter(_RATE, int(args.s), 0)
    library.espeak_SetParameter(_PITCH, int(args.p), 0)
    text = Path(args.f).read_bytes()
    library.espeak_Synth(text, ctypes.c_size_t(len(text) + 1), 0, 0, 0, UTF8, None, None)
    with wave.open(args.w, "wb") as out:
        out.setparams((1, 2, rate, 0, "NONE", ""))
        out.writeframes(b"".join(chunks))


if __name__ == "__main__":
    main()
