#!/usr/bin/env bash
# Packs a finished build into a wheel, and compiles nothing.
# Usage: build_wheel.sh PYTHON BUILD_FOLDER OUTPUT_FOLDER [PIP_OPTIONS]
set -euo pipefail
"$1" -m pip wheel --quiet --disable-pip-version-check --no-deps --no-build-isolation \
  --config-settings=cmake.define.TRICYCLE_PREBUILT="$(realpath "$2")" --wheel-dir "$3" "${@:4}" \
  "$(realpath "$(dirname "$0")/..")"
