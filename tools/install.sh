#!/usr/bin/env bash
# Installs asrtk into tools/venv, unless the active Python has it already.
#
# Usage: tools/install.sh [EXTRA]
# EXTRA is "pretrained" for pretrained encoders, "espeak" for that voice, "export" for ONNX,
# or "test" for all of them and the test tools.
# PYTHON names the interpreter to use (default: python3).
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
root=$(cd -P "$(dirname "$0")/.." && pwd)
venv=$root/tools/venv
extra=${1:-}
python=${PYTHON:-python3}

if [ ! -d "$venv" ] && command -v asrtk >/dev/null; then
  case $extra in
    pretrained) packages=(transformers) ;;
    espeak) packages=(espeakng_loader) ;;
    export) packages=(onnx onnxruntime) ;;
    *) packages=() ;;
  esac
  for package in ${packages[@]+"${packages[@]}"}; do
    "$python" -c 'import importlib.util, sys; sys.exit(not importlib.util.find_spec(sys.argv[1]))' "$package" && continue
    echo "Installing $package into the active Python." >&2
    "$python" -m pip install --quiet "$package"
  done
  if [ "$extra" != test ] || "$python" -c 'import espeakng_loader, jiwer, onnxruntime, openai, openpyxl, praatio, pympi, pytest_timeout, sherpa_onnx, transformers, xdist' 2>/dev/null; then
    exit 0
  fi
fi

# The marker is written last, so an interrupted install is redone, as is one for another setup.py or location.
wanted="$(cksum <"$root/setup.py") $root"
marker=$venv/.installed${extra:+-$extra}
[ "$(cat "$marker" 2>/dev/null)" != "$wanted" ] || exit 0

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null; then
  echo "asrtk needs Python 3.10 or newer, and '$python' is older or missing. Name another with PYTHON=..." >&2
  exit 1
fi
echo "Installing asrtk into $venv. The first time takes a few minutes." >&2
if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1 && ! "$python" -m venv "$venv"; then
  echo "Could not make $venv. On Debian or Ubuntu, install python3-venv first." >&2
  exit 1
fi
if ! "$venv/bin/python" -m pip install --quiet --editable "$root${extra:+[$extra]}" >&2; then
  echo "The install failed. Check the network, and run the same command again." >&2
  [ "$extra" != pretrained ] || echo "Without --pretrained, a recipe needs nothing more than it had." >&2
  exit 1
fi
[ "$extra" != test ] || echo "$wanted" | tee "$venv"/.installed-{espeak,export} >"$venv/.installed-pretrained"
echo "$wanted" >"$venv/.installed"
echo "$wanted" >"$marker"
