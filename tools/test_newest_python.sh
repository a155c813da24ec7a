#!/usr/bin/env bash
# Tests the runtime and the readers on the newest Python for which the runtime has wheels, with the newest libraries.
# Users get other releases of those than an older Python does. It needs micromamba. Arguments go to pytest.
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
cd -P "$(dirname "$0")/.."
prefix=$(mktemp -d)
trap 'rm -rf "$prefix"' EXIT
python=$prefix/env/bin/python
for_tests=(filelock requests openpyxl praatio pympi-ling pytest pytest-timeout pytest-xdist) # the importer needs the first two

wanted=python
for _ in 1 2 3; do
  rm -rf "$prefix/env"
  micromamba create --yes --quiet --prefix "$prefix/env" --channel conda-forge "$wanted" pip
  version=$("$python" -c 'import sys; print(*sys.version_info[:2], sep=".")')
  if "$python" -m pip install --quiet --only-binary :all: -r tools/runtime/requirements.txt >"$prefix/log" 2>&1; then
    "$python" -m pip install --quiet --prefer-binary "${for_tests[@]}" >"$prefix/log" 2>&1 || { cat "$prefix/log" && exit 1; }
    echo "Testing on Python $version."
    printf '#!/bin/sh\nexec %q -m asrtk "$@"\n' "$python" >"$prefix/env/bin/asrtk"
    chmod +x "$prefix/env/bin/asrtk"
    export PATH=$prefix/env/bin:$PATH PYTHONPATH=$PWD
    # A library's warning would be shown to users, and is often the notice of its next break.
    "$python" -m pytest --numprocesses 2 -W error:::asrtk.audio.containers \
      tests/released/test_runtime.py tests/audio/test_{read,true_length}.py \
      tests/corpus/test_{annotations,drafts,folders,formats,text_sources,transcript_tables}.py "$@"
    exit
  fi
  echo "The runtime has no wheels for Python $version yet: $(tail -n 1 "$prefix/log")"
  wanted="python<$version"
done
exit 1
