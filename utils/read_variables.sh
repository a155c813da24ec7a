# shellcheck shell=bash

# read_variables FILE: source it, as it may have been saved on Windows.
# The shell reads these files itself, before any Python is installed, so no library can strip the mark and the CRs.
read_variables() {
  local lines
  lines=$(LC_ALL=C tr -d '\r' <"$1")
  eval "${lines#$'\xef\xbb\xbf'}"
}
