"""Reading files of shell variables, and writing variables for a script."""

import os
import shlex
import subprocess
from collections.abc import Mapping

from asrtk.errors import UserError

_SHELLS_OWN = ("_", "SHLVL", "PWD", "OLDPWD")
_PRINT_ASSIGNED = """
set -a
eval "$1" >&2
set +a
for name in $(compgen -e); do printf '%s=%s\\0' "$name" "${!name}"; done
"""


def read_variables(script: bytes, origin: object, defaults: Mapping[str, str]) -> dict[str, str]:
    """Have bash run a script, which may have been saved on Windows, and return the variables that it assigns.

    It can read `defaults`, as in nj=$((nj / 2)).
    """
    text = script.removeprefix(b"\xef\xbb\xbf").replace(b"\r", b"")
    environment = {name: value for name, value in os.environ.items() if name not in defaults}
    program = "\n".join(["set -e", *(assignment(name, value) for name, value in defaults.items()), _PRINT_ASSIGNED])
    done = subprocess.run(["bash", "-c", program, str(origin), text], env=environment, stdout=subprocess.PIPE)
    if done.returncode:
        raise UserError(f"{origin} failed in the shell.", "Write a line such as metric=cer for each option.")
    pairs = (os.fsdecode(item).partition("=") for item in done.stdout.split(b"\0")[:-1])
    return {name: value for name, _, value in pairs if name not in _SHELLS_OWN and environment.get(name) != value}


def as_text(value: object) -> str:
    """Return a value as a shell variable holds it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return "\n".join(value)
    return "" if value is None else str(value)


def assignment(name: str, value: object) -> str:
    """A tuple becomes an array."""
    if isinstance(value, tuple):
        return f"{name}=({shlex.join(map(str, value))})"
    return f"{name}={shlex.quote(as_text(value))}"
