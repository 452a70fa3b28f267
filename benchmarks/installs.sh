#!/usr/bin/env bash
# Install the last commit outside the checkout, in each way, and try it: bash benchmarks/installs.sh
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT
git clone --quiet "$root" "$scratch/clone"
"$root/.venv/bin/python" -m build --no-isolation --outdir "$scratch/dist" "$scratch/clone" >/dev/null
"$root/.venv/bin/python" -m venv "$scratch/venv"
cd "$scratch"

install() { venv/bin/pip install --quiet --constraint clone/constraints.txt "$@"; }
# root ignores a file's permissions unless it gives up that power.
bound=()
[ "$(id -u)" != 0 ] || bound=(setpriv --bounding-set=-dac_override)
demo() {
  JSTL_CACHE_DIR="$2" "${bound[@]}" venv/bin/jstl demo | grep '^modelling recycling' >/dev/null
  echo "ok: $1"
}
analyse() {
  JSTL_CACHE_DIR="$scratch/cache" venv/bin/jstl analyse made.csv --recycling --seed 1 --out "$2" |
    grep '^Verdict: good' >/dev/null
  test -s "$2/report.html"
  echo "ok: jstl analyse $1"
}

install dist/*.whl  # which was built from the sdist
demo "from the wheel, with an empty cache, first of two at once" "$scratch/cache" &
demo "from the wheel, with an empty cache, second of two at once" "$scratch/cache"
wait $!
venv/bin/jstl simulate --out made.csv --seed 1 >/dev/null
JSTL_CACHE_DIR="$scratch/cache" venv/bin/jstl fit made.csv --spec recycling --out fit >/dev/null
echo "ok: a shipped specification, and the report"
analyse "from the wheel" by_wheel

venv/bin/pip uninstall --quiet --yes jstl-bayes
install "git+file://$scratch/clone"
demo "from a git URL" "$scratch/cache"
analyse "from a git URL" by_url

chmod -R a-w venv
if "${bound[@]}" touch venv/probe 2>/dev/null; then echo "the install is not read-only"; exit 1; fi
demo "read-only install" "$scratch/cache"
demo "read-only install, and nowhere to keep a cache" "$scratch/venv/cache"

# Every dependency at exactly its lower bound, under the tests that lean on them most.
"$root/.venv/bin/python" -m venv lowest
lowest/bin/python - >lowest.txt <<'PYTHON'
import re, tomllib

with open("clone/pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["app"] + extras["dask"] + extras["r"]:
    print(re.sub(r">=([^,;]*)[^;]*", r"==\1", requirement))
PYTHON
lowest/bin/pip install --quiet --requirement lowest.txt dist/*.whl hypothesis openpyxl pytest
cd clone
# Old libraries use what their own newer dependencies have deprecated, so warnings are not errors.
JSTL_CACHE_DIR="$scratch/cache" ../lowest/bin/pytest --quiet -W default \
  tests/{cli,formats,model,report} tests/test_{cache_repair,parallel,release_1}.py \
  tests/inference/test_pymc_model.py tests/app/test_forms.py
echo "ok: the lowest versions that pyproject.toml allows"
