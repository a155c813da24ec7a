"""Downloads, by URL or as a Debian package."""

import http.client
import logging
import shutil
import subprocess
import tempfile
import urllib.request
from pathlib import Path

from tqdm import tqdm

from asrtk.errors import UserError
from asrtk.files import file_digest, whole_file

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 120
_REMEDY = "Check the network and run the same command again, or fetch the corpus yourself and pass --corpus."


def download(url: str, path: Path, sha256: str | None = None) -> None:
    """Fetch `url` to `path`, which appears only once it is complete and verified."""
    if path.is_file() and (sha256 is None or file_digest(path) == sha256):
        return
    if not url.startswith(("http://", "https://")):
        raise UserError(f"{url} is not an http or https address.", "For a copy on disk, pass --corpus.")
    log.info("Downloading %s", url)
    with whole_file(path) as scratch:
        try:
            with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response, open(scratch, "wb") as stream:
                size = int(response.headers.get("Content-Length", 0))
                with tqdm(total=size or None, unit="B", unit_scale=True, disable=None) as bar:
                    while block := response.read(1 << 20):
                        bar.update(stream.write(block))
        except (OSError, http.client.HTTPException) as error:
            raise UserError(f"Downloading {url} failed: {error}.", _REMEDY) from None
        if scratch.stat().st_size < size:
            raise UserError(f"Downloading {url} stopped after {scratch.stat().st_size:,} of {size:,} bytes.", _REMEDY)
        if sha256 is not None and file_digest(scratch) != sha256:
            raise UserError(f"{url} does not have the expected SHA-256, {sha256}.", _REMEDY)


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
