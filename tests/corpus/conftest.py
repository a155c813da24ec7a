import numpy as np
import pytest
import soundfile

from asrtk.kaldi.datadir import DataDir


@pytest.fixture
def corpus(tmp_path):
    """Writes files by name: a number is that many seconds of audio, and anything else is text."""

    def write(files):
        for name, content in files.items():
            (path := tmp_path / "corpus" / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, int | float):
                soundfile.write(path, np.sin(np.arange(int(content * 8000))) / 4, 8000)
            else:
                path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "corpus"

    return write


@pytest.fixture
def imported(asrtk, tmp_path):
    """Imports a source into tmp_path/data."""

    def run(source, *options):
        asrtk("import-corpus", *options, source, tmp_path / "data")
        return DataDir.load(tmp_path / "data")

    return run
