#!/usr/bin/env bash
echo "Common Voice has no open address. Download a language from Mozilla, and pass --corpus." >&2
exit 1
