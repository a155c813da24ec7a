import json
import subprocess
from pathlib import Path

import pytest


@pytest.fixture
def expected(tmp_path, monkeypatch, request):
    """Unpacks the module's ARCHIVE into the working directory, and gives what that release made of its files."""
    monkeypatch.chdir(tmp_path)
    subprocess.run(["tar", "-xf", Path(__file__).with_name(request.module.ARCHIVE)], check=True)
    return json.loads(Path("expected.json").read_text(encoding="utf-8"))
