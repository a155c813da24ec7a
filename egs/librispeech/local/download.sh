#!/usr/bin/env bash
set -euo pipefail
# shellcheck source=parts.sh
. local/parts.sh

md5_of() {
  case $1 in
    dev-clean) echo 42e2234ba48799c1f50f24a7926300a1 ;;
    dev-other) echo c8d0bcc9cca99d4f8b62fcc847357931 ;;
    test-clean) echo 32fa31d27d2e1cad72775fee3f4849a9 ;;
    test-other) echo fb5a50374b501bb3bac4815ee91d3135 ;;
    train-clean-100) echo 2a93770f6d5c6c964bc36631d331a522 ;;
    train-clean-360) echo c0e676e450a7ff2f54aeade5171606fa ;;
    train-other-500) echo d1a0fd59409feb2c614ce4d30c387708 ;;
  esac
}

for part in {dev,test}-{clean,other} "${train_parts[@]}"; do
  md5=''
  [ -n "${LIBRISPEECH_URL:-}" ] || md5=$(md5_of "$part")
  asrtk download --md5 "$md5" "${LIBRISPEECH_URL:-https://www.openslr.org/resources/12}/$part.tar.gz" "downloads/librispeech/$part"
done
