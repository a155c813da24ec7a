#!/usr/bin/env bash
# Installs asrtk into tools/venv, unless the active Python has it already.
#
# Usage: tools/install.sh [EXTRA]
# EXTRA is "pretrained" for pretrained encoders, "espeak" for that voice, "export" for ONNX,
# or "test" for all of them and the test tools.
# "runtime" installs only what runs an exported model, without PyTorch.
# PYTHON names the interpreter to use (default: python3).
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
root=$(cd -P "$(dirname "$0")/.." && pwd)
venv=$root/tools/venv
extra=${1:-}
python=${PYTHON:-python3}
cpu_index=${ASRTK_TORCH_INDEX:-https://download.pytorch.org/whl/cpu}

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
    "$python" -m pip install --quiet --prefer-binary "$package"
  done
  if [ "$extra" != test ] || "$python" -c 'import espeakng_loader, jiwer, onnxruntime, openai, openpyxl, praatio, pympi, pytest_timeout, sherpa_onnx, transformers, xdist' 2>/dev/null; then
    exit 0
  fi
fi

# The marker is written last, so an interrupted install is redone, as is one for another setup.py or location.
wanted="$(cat "$root/setup.py" "$root/tools/runtime/requirements.txt" | cksum) $root"
[ "$extra" != runtime ] || [ ! -e "$venv/.installed" ] || extra='' # the full install does all that the runtime does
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
pip=("$venv/bin/python" -m pip --quiet)

# From that index alone, as a torchaudio from anywhere else may not load beside it.
install_cpu_torch() {
  PIP_CONFIG_FILE=/dev/null "${pip[@]}" --isolated install --retries 1 --timeout 10 --index-url "$cpu_index" \
    'torch>=2.6' torchaudio >/dev/null 2>&1
}

if [ "$extra" = runtime ]; then
  target=("$root/tools/runtime")
else
  target=(--editable "$root${extra:+[$extra]}")
  if [ "$(uname -s)" = Darwin ] && [ "$("$python" -c 'import platform; print(platform.machine())')" = x86_64 ]; then
    echo "PyTorch has no build for Intel Macs, or for an Intel Python on Apple silicon, so this Python cannot train." >&2
    echo "It can run an exported model, after: tools/install.sh runtime" >&2
    exit 1
  fi
  [ ! -e "$venv/.installed-runtime" ] || { "${pip[@]}" uninstall --yes asrtk-runtime >&2 && rm "$venv/.installed-runtime"; }
  if [ "$(uname -s)" = Linux ] && ! "${pip[@]}" show torch >/dev/null 2>&1; then
    if nvidia-smi -L >/dev/null 2>&1 || [ "${ASRTK_CUDA:-false}" = true ]; then
      echo "Installing PyTorch with its CUDA libraries, for an NVIDIA GPU." >&2
    elif install_cpu_torch; then
      echo "There is no NVIDIA GPU here, so PyTorch came from its CPU-only index. ASRTK_CUDA=true takes the other build." >&2
    else
      echo "PyTorch's CPU-only index cannot be reached, so its usual build is installed, which is 5 GB larger." >&2
    fi
  fi
fi
# An older Mac has wheels only of older releases, and pip would rather compile the newest.
if ! "${pip[@]}" install --prefer-binary "${target[@]}" >&2; then
  echo "The install failed, for the reason that pip gives above. If a download broke off, run the same command again." >&2
  echo "If a package has no build for $("$python" -V), delete $venv, and name an older Python with PYTHON=..." >&2
  [ "$extra" != pretrained ] || echo "Without --pretrained, a recipe needs nothing more than it had." >&2
  exit 1
fi
[ "$extra" != test ] || echo "$wanted" | tee "$venv"/.installed-{espeak,export} >"$venv/.installed-pretrained"
[ "$extra" = runtime ] || echo "$wanted" >"$venv/.installed"
echo "$wanted" >"$marker"
