"""Install this checkout into .venv at its pinned versions: python scripts/install.py [EXTRA ...]

uv does the work where it can be had, because it is several times faster, and pip does otherwise.
uv reads none of pip's settings, so those that say where packages come from are passed on to it.
Neither compiles bytecode here: the Makefile does that beside its next step.
"""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PIP = [str(BIN / "python"), "-m", "pip"]
PINNED = ["--quiet", "--constraint", "constraints.txt"]

# Each setting of pip's, the variable that gives it to uv, and what separates the items of a list.
# Variables, unlike arguments, do not show an index's password to the machine's other users.
LISTS = {
    "extra-index-url": ("UV_INDEX", " "),
    "find-links": ("UV_FIND_LINKS", ","),
    "trusted-host": ("UV_INSECURE_HOST", " "),
}
VALUES = {
    "index-url": ["UV_DEFAULT_INDEX"],
    "cert": ["SSL_CERT_FILE"],
    "client-cert": ["SSL_CLIENT_CERT"],
    "proxy": ["HTTP_PROXY", "HTTPS_PROXY"],
}
TRUE = {"1", "true", "yes", "on", "y", "t"}


def pip_settings(listing: str) -> dict[str, str]:
    """The settings that ``pip install`` would obey, from the output of ``pip config list``."""
    settings = {}
    for section in ("global.", "install.", ":env:."):  # A later one overrides an earlier one.
        for line in listing.splitlines():
            if line.startswith(section):
                name, value = line.removeprefix(section).split("=", 1)
                settings[name] = ast.literal_eval(value)
    return {name: value for name, value in settings.items() if value}


def uv_variables(settings: dict[str, str]) -> dict[str, str]:
    """The environment in which uv looks for packages where pip would."""
    variables = {}
    for name, (variable, separator) in LISTS.items():
        if name in settings:
            variables[variable] = separator.join(settings[name].split())
    for name in VALUES.keys() & settings.keys():
        variables |= dict.fromkeys(VALUES[name], settings[name])
    if "extra-index-url" in settings:  # uv would stop at the first index that has any version.
        variables["UV_INDEX_STRATEGY"] = "unsafe-best-match"
    return variables


def succeeds(command: list[str], variables: dict[str, str] | None = None) -> bool:
    return subprocess.run(command, cwd=ROOT, env=os.environ | (variables or {})).returncode == 0


def python_runs(code: str) -> bool:
    python = shutil.which("python", path=BIN)
    return bool(python) and not subprocess.call([python, "-c", code], stderr=subprocess.DEVNULL)


def make_environment() -> None:
    """Make .venv if there is none. One that is there may hold the user's packages, and is kept."""
    if not any(VENV.glob("*")) and not succeeds([sys.executable, "-m", "venv", str(VENV)]):
        sys.exit(f"{VENV} could not be made. On Debian or Ubuntu, install python3-venv.")
    if not python_runs("import sys; sys.exit(sys.version_info < (3, 12))"):
        sys.exit(
            f"{VENV} has no working Python 3.12 or later, and was left as it is. Rename it, or "
            "delete it if you do not need it, and try again."
        )
    if not python_runs("import pip"):  # uv makes environments without it.
        python_runs("import ensurepip; ensurepip.bootstrap(default_pip=True)")


def find_uv() -> str | None:
    """The uv that is in .venv or on the PATH, or else one that pip can fetch ready built."""
    if found := shutil.which("uv", path=BIN) or shutil.which("uv"):
        return found
    fetch = [*PIP, "install", *PINNED, "--only-binary", ":all:", "uv"]
    subprocess.run(fetch, cwd=ROOT, capture_output=True)
    return shutil.which("uv", path=BIN)


def install_with_uv(uv: str, project: str) -> bool:
    listing = subprocess.run([*PIP, "config", "list"], capture_output=True, text=True)
    settings = pip_settings(listing.stdout)
    command = [uv, "pip", "install", "--python", str(VENV), "--no-python-downloads", *PINNED]
    if settings.get("no-index", "").lower() in TRUE:
        command.append("--no-index")
    for path in settings.get("constraint", "").split():
        command += ["--constraint", path]
    return succeeds([*command, "--editable", project], uv_variables(settings))


def main(extras: list[str]) -> None:
    project = f".[{','.join(extras)}]" if extras else "."
    print(f"Installing jstl-bayes{project[1:]} into .venv.", flush=True)
    make_environment()
    if (uv := find_uv()) and install_with_uv(uv, project):
        return
    print("uv could not be used, so pip is installing, which takes a few minutes.", flush=True)
    if not succeeds([*PIP, "install", "--no-compile", *PINNED, "--editable", project]):
        sys.exit("The installation failed. pip gives the reason above.")


if __name__ == "__main__":
    main(sys.argv[1:])
