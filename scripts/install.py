"""Installs this checkout into .venv, with the named extra if one is given.

It does nothing when that install is up to date. It runs on any Python 3, to say what is missing.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
INSTALLED = VENV / "installed-plain"
COMPILERS = {
    "win32": 'Build Tools for Visual Studio 2022, with "Desktop development with C++"',
    "darwin": "Apple's tools, with `xcode-select --install`",
    "linux": "g++, as with `sudo apt install g++`",
}
WITH_SOLVERS = ("3.14", "3.13", "3.12", "3.11")  # as the markers in pyproject.toml say

# Programs that ask a Python about itself. They print something if the answer is yes.
IS_RECENT = "import sys; assert sys.version_info >= (3, 11); print('yes')"
SUITS_EVERY_SOLVER = f"""
import ensurepip, os, platform, sys, sysconfig
assert sysconfig.get_python_version() in {WITH_SOLVERS}
assert (sys.platform, platform.machine()) != ("win32", "ARM64")
assert os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h"))
print("yes")
"""


def succeeds(*command: str) -> bool:
    try:
        return bool(subprocess.run(command, capture_output=True, check=True).stdout)
    except (OSError, subprocess.CalledProcessError):
        return False


def has_compiler() -> bool:
    if sys.platform == "win32":
        programs = os.environ.get("PROGRAMFILES(X86)", "C:/Program Files (x86)")
        finder = programs + "/Microsoft Visual Studio/Installer/vswhere.exe"
        needs = "Microsoft.VisualStudio.Component.VC.Tools.*"
        has_tools = succeeds(
            finder, "-products", "*", "-requires", needs, "-property", "instanceId"
        )
        return has_tools or bool(shutil.which("cl") or shutil.which(os.environ.get("CXX", "cl")))
    names = os.environ.get("CXX", "").split()[:1] or ["c++", "g++", "clang++"]
    return any(succeeds(name, "--version") for name in names)  # macOS has a stub that fails


def chosen_python() -> "list[str]":
    """The command of a Python that every solver is built for, or else of any that will do."""
    pythons = [[sys.executable]]
    if not os.environ.get("PYTHON"):
        pythons += [["python" + version] for version in WITH_SOLVERS]
        pythons += [["py", "-" + version] for version in WITH_SOLVERS]
    for question in (SUITS_EVERY_SOLVER, IS_RECENT):
        for python in pythons:
            if succeeds(*python, "-c", question):
                return python
    sys.exit("pooltree needs Python 3.11 or later; install it from python.org.")


def was_made_here() -> bool:
    """An environment holds its own path, so one that was moved or copied runs other code."""
    try:
        settings = (VENV / "pyvenv.cfg").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return False
    commands = [line for line in settings.splitlines() if line.startswith("command =")]
    return all(line.rstrip('"').endswith(str(VENV)) for line in commands)


def is_worth_keeping() -> bool:
    """Whether the environment works, and holds more than a failed install leaves behind."""
    if not was_made_here() or not succeeds(str(PYTHON), "-c", IS_RECENT):
        return False
    folders = VENV.glob("*/**/site-packages/*.dist-info")
    packages = {folder.name.partition("-")[0] for folder in folders}
    return bool(packages - {"pip", "setuptools"}) and succeeds(str(PYTHON), "-m", "pip", "-V")


def make_environment() -> None:
    python = chosen_python()
    usual = {"bin", "etc", "include", "lib", "lib64", "scripts", "share", "pyvenv.cfg"}
    for path in VENV.glob("*"):
        if path.name.lower() not in usual and not path.name.startswith((".", "installed-")):
            sys.exit(f".venv has to be made anew, but holds {path.name}; move that out of it.")
    subprocess.run([*python, "-m", "venv", "--clear", str(VENV)], check=True)


def is_up_to_date(stamp: Path) -> bool:
    if not (stamp.exists() and was_made_here() and succeeds(str(PYTHON), "-S", "-c", IS_RECENT)):
        return False
    sources = [ROOT / "pyproject.toml", ROOT / "CMakeLists.txt", *ROOT.glob("solver/**/*.[ch]pp")]
    return all(source.stat().st_mtime <= stamp.stat().st_mtime for source in sources)


def install(extra: str) -> None:
    stamp = VENV / ("installed-" + (extra or "plain"))
    if is_up_to_date(stamp):
        return
    if not has_compiler():
        compiler = COMPILERS.get(sys.platform, "GCC or Clang")
        sys.exit("pooltree needs a C++ compiler to build itself, so install " + compiler + ".")
    if not is_worth_keeping():
        make_environment()
    print("Installing pooltree into .venv; this takes a few minutes, once.", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "install"]
    quietly = ["--quiet", "--no-compile", "--disable-pip-version-check"]
    target = ".[" + extra + "]" if extra else "."
    subprocess.run([*pip, *quietly, "--editable", target], cwd=ROOT, stdout=sys.stderr, check=True)
    for path in (stamp, INSTALLED):
        path.touch()


if __name__ == "__main__":
    try:
        install("".join(sys.argv[1:]))
    except subprocess.CalledProcessError:
        sys.exit("The install failed, for the reason above. docs/installing.md may help.")
    except KeyboardInterrupt:
        sys.exit(130)
