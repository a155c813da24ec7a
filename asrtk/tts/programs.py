"""Other voices: espeak-ng, or any program that turns text into audio. The text is never an argument."""

import importlib.util
import io
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from asrtk.audio.read import decode_audio
from asrtk.errors import AudioError, UserError, require, suggest
from asrtk.text.espeak import INSTALL_REMEDY, MARKUP

_ESPEAK_VARIANTS = ("m1", "m2", "m3", "m4", "m5", "m6", "m7", "f1", "f2", "f3", "f4", "f5", "klatt", "klatt2", "klatt3")
_WORDS_A_MINUTE, _PITCH = (130, 200), (30, 70)


@dataclass(frozen=True)
class ProgramConfig:
    command: list[str] = field(default_factory=list)  # its words may hold {voice}, {text_file} and {out}
    voices: list[str] = field(default_factory=list)  # one is drawn for each sentence
    timeout_seconds: float = 120.0  # for one sentence

    def __post_init__(self) -> None:
        require(self.timeout_seconds > 0, "timeout_seconds must be above zero.")


@dataclass(frozen=True)
class Program:
    config: ProgramConfig
    is_espeak: bool = False

    @classmethod
    def named(cls, engine: str, config: ProgramConfig) -> "Program":
        """`engine` is command, or espeak:LANGUAGE."""
        name, _, language = engine.partition(":")
        if name == "command":
            if not config.command:
                raise UserError(
                    "No command is set.", "Put one in conf/synthesis.yaml: program: {command: [say-it, '{out}']}"
                )
            return cls(config)
        if name != "espeak":
            raise UserError(f"There is no TTS engine '{engine}'.", suggest(name, ["command", "duration", "espeak"]))
        if not re.fullmatch(r"[A-Za-z][\w-]*", language):
            raise UserError("espeak needs a language.", "Write it as espeak:ru. `espeak-ng --voices` lists them.")
        voices = [f"{language}+{variant}" for variant in config.voices or _ESPEAK_VARIANTS]
        command = [*_find_espeak(), "-v", "{voice}", "-b", "1", "-f", "{text_file}", "-w", "{out}"]
        return cls(ProgramConfig(command, voices, config.timeout_seconds), is_espeak=True)

    def speak(self, text: str, rng: np.random.Generator) -> tuple[str, np.ndarray, int]:
        """The voice that was drawn, its samples (N,), and their rate.

        The text is on standard input and in {text_file}. The audio is taken from {out}, or else from standard output.
        """
        variant = self.config.voices[rng.integers(len(self.config.voices))] if self.config.voices else ""
        prosody = []
        if self.is_espeak:
            text = MARKUP.sub(" ", text)
            prosody = [f"-s{rng.integers(*_WORDS_A_MINUTE)}", f"-p{rng.integers(*_PITCH)}"]
        with tempfile.TemporaryDirectory() as folder:
            text_file = Path(folder, "text.txt")
            out = Path(folder, "speech.wav")
            text_file.write_text(f"{text}\n", encoding="utf-8")
            values = {"{voice}": variant, "{text_file}": str(text_file), "{out}": str(out)}
            command = [re.sub(r"\{\w+\}", lambda m: values.get(m[0], m[0]), word) for word in self.config.command]
            printed = self._run([*command, *prosody], text_file)
            audio = io.BytesIO(out.read_bytes() if out.exists() else printed)
        return variant, *decode_audio(audio, f"What {command[0]} made")

    def _run(self, command: Sequence[str], text_file: Path) -> bytes:
        try:
            with open(text_file, "rb") as text:
                done = subprocess.run(
                    command, stdin=text, capture_output=True, timeout=self.config.timeout_seconds, check=False
                )
        except subprocess.TimeoutExpired:
            raise AudioError(f"{command[0]} did not finish in time.", "Raise program.timeout_seconds.") from None
        except OSError as error:
            raise UserError(f"{command[0]} cannot be run: {error.strerror}.", "Check program.command.") from None
        if done.returncode:
            complaint = " ".join(done.stderr.decode(errors="replace").split())[-200:]
            raise AudioError(
                f"{command[0]} failed with code {done.returncode}: {complaint}", "Check the engine and its voice."
            )
        return done.stdout


def _find_espeak() -> list[str]:
    if shutil.which("espeak-ng"):
        return ["espeak-ng"]
    if importlib.util.find_spec("espeakng_loader"):
        return [sys.executable, "-m", "asrtk.tts.espeak_library"]
    raise UserError("espeak-ng is not installed.", INSTALL_REMEDY)
