#!/usr/bin/env bash
# Makes the wheel, installs it in a new environment outside the checkout, and runs tests/wheel there.
# That environment is not activated. It borrows NumPy, CasADi and the like from the given Python.
set -euo pipefail
source=$1 build=$2 python=$3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

"$source/python/build_wheel.sh" "$python" "$build" dist
"$python" -m venv --without-pip environment
"$python" -m pip --python environment/bin/python install --quiet --disable-pip-version-check \
  --no-index --no-deps dist/tricycle_solver-*.whl
packages='import sysconfig; print(sysconfig.get_path("purelib"))'
"$python" -c "$packages" >"$(environment/bin/python -c "$packages")/borrowed.pth"

cp -r "$source/tests/wheel" tests
cat "$source/README.md" "$source"/docs/*.md >tests/manual.md
env -u PYTHONPATH -u LD_LIBRARY_PATH PATH=/usr/bin:/bin environment/bin/python -m pytest -q \
  -p no:cacheprovider tests "${@:4}"

# A library that no package owns has no known licence, which must stop the build.
touch libstray.so
if "$python" "$source/python/licences.py" licences "" libstray.so 2>message; then exit 1; fi
grep -q 'licence of libstray.so was not found' message
