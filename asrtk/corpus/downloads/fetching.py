"""Downloads, by URL or as a Debian package."""

import hashlib
import logging
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import requests

from asrtk import progress
from asrtk.errors import UserError
from asrtk.files import file_digest, locked

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 120
_PAUSES = (1, 4, 15, 60)  # seconds before each further try that follows one with no progress
_PASSING = (408, 429, 500, 502, 503, 504)
_NAMES = {"sha256": "SHA-256", "md5": "MD5"}
_REMEDY = "Check the network and run the same command again, or fetch the corpus yourself and pass --corpus."


def download(url: str, path: Path, algorithm: str = "sha256", digest: str | None = None) -> None:
    """Fetch `url` to `path`, which appears only once it is complete and verified. A broken download carries on."""
    if path.is_file() and (digest is None or file_digest(path, algorithm) == digest):
        return
    if not url.startswith(("http://", "https://")):
        raise UserError(f"{url} is not an http or https address.", "For a copy on disk, pass --corpus.")
    log.info("Downloading %s", url)
    folder = path.with_name(f"{path.name}.partial")
    with locked(folder):
        part = _fetch_with_retries(url, folder)
        if digest is not None and file_digest(part, algorithm) != digest:
            part.unlink()
            raise UserError(f"{url} does not have the expected {_NAMES[algorithm]}, {digest}.", _REMEDY)
        part.replace(path)
    shutil.rmtree(folder, ignore_errors=True)


def _fetch_with_retries(url: str, folder: Path) -> Path:
    """pooch and urllib3 would both start again from the first byte, so the loop is ours."""
    failures, most = 0, 0
    while True:
        try:
            return _fetch(url, folder)
        except requests.RequestException as error:
            held = sum(part.stat().st_size for part in folder.glob("part-*"))
            failures = (0 if held > most else failures) + 1
            most = max(held, most)
            is_final = error.response is not None and error.response.status_code not in _PASSING
            if is_final or failures > len(_PAUSES):
                raise UserError(f"Downloading {url} failed: {error}.", _REMEDY) from None
            log.warning("The download broke off after %s bytes, and is tried again.", f"{held:,}")
            time.sleep(_PAUSES[failures - 1])


def _fetch(url: str, folder: Path) -> Path:
    """A part is named for the version of the file, so that it is never continued with another's bytes."""

    def get(start: int) -> requests.Response:
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
        (response := requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS)).raise_for_status()
        return response

    response = get(0)
    version = [url, *map(response.headers.get, ("ETag", "Last-Modified", "Content-Length"))]
    part = folder / f"part-{hashlib.sha256(repr(version).encode()).hexdigest()[:16]}"
    size = int(version[3] or 0)
    for other in {*folder.glob("part-*")} - {part}:
        other.unlink()
    if part.exists() and 0 < part.stat().st_size < size:
        response.close()
        response = get(part.stat().st_size)
    with (
        response,
        open(part, "ab" if response.status_code == 206 else "wb") as stream,
        progress.showing("download", size >> 10, "kB", stream.tell() >> 10),
    ):
        for block in response.iter_content(1 << 16):
            progress.advance(stream.write(block) >> 10)
    return part


def download_with_apt(package: str, path: Path) -> None:
    """Fetch a package from this machine's own sources, without root and without installing it. apt verifies it."""
    if path.is_file():
        return
    if shutil.which("apt-get") is None:
        raise UserError(
            f"The corpus is the Debian package {package}, and this machine has no apt-get.",
            "Set ASRTK_DEBIAN_MIRROR to a Debian mirror's address, or pass --corpus with the .deb file.",
        )
    log.info("Downloading the Debian package %s", package)
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".apt-", dir=path.parent) as folder:
        private = Path(folder).resolve()

        def apt(*arguments: str) -> subprocess.CompletedProcess[str]:
            return subprocess.run(
                ["apt-get", "-q", *arguments], cwd=private, capture_output=True, text=True, check=False
            )

        result = apt("download", package)
        if result.returncode:  # a fresh machine has no package lists, and an old one has stale lists
            (private / "lists" / "partial").mkdir(parents=True)
            own_lists = ["-o", f"Dir::State::Lists={private / 'lists'}", "-o", f"Dir::Cache={private}"]
            apt(*own_lists, "update")  # one dead source fails this, while the others may still serve
            result = apt(*own_lists, "download", package)
        if result.returncode:
            raise UserError(f"apt-get could not download {package}: {' '.join(result.stderr.split())[-300:]}", _REMEDY)
        next(private.glob("*.deb")).rename(path)
