# shellcheck shell=bash disable=SC2034  # for the scripts that source this
case ${LIBRISPEECH_HOURS:-100} in
  100) train_parts=(train-clean-100) ;;
  960) train_parts=(train-clean-100 train-clean-360 train-other-500) ;;
  *) echo "LIBRISPEECH_HOURS must be 100 or 960." >&2 && exit 1 ;;
esac
