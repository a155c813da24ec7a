"""The same package as ../../setup.py installs, with only what running an exported model needs."""

import re
from pathlib import Path

from setuptools import find_packages, setup

ROOT = Path("../..")

setup(
    name="asrtk-runtime",
    version=re.findall(r'version="(.+)"', (ROOT / "setup.py").read_text())[0],
    description="Transcribe, align and serve with an exported asrtk model, without PyTorch",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(ROOT, include=["asrtk", "asrtk.*"]),
    package_dir={"asrtk": (ROOT / "asrtk").as_posix()},
    package_data={"asrtk.serving": ["page/*"]},
    install_requires=Path("requirements.txt").read_text(),
    entry_points={"console_scripts": ["asrtk = asrtk.bin.main:main"]},
)
