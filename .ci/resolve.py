"""Check that Veduta installs from wheels alone, on every system and Python that it supports.

uv resolves for each as if it ran there, with the versions of constraints.txt. Nothing is installed.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
MAC, WINDOWS = "aarch64-apple-darwin", "x86_64-pc-windows-msvc"
LINUX, LINUX_ARM = "x86_64-manylinux_2_28", "aarch64-manylinux_2_28"  # as old as Debian 10 and RHEL 8
NEWER_LINUX, NEWER_LINUX_ARM = "x86_64-manylinux_2_35", "aarch64-manylinux_2_35"  # Ubuntu 22.04, for the extras
PYTHONS = ("3.11", "3.12", "3.13", "3.14")


class Case(NamedTuple):
    platform: str
    python: str
    extra: str = ""
    beside: str = ""  # another package in the same environment
    expected: tuple[str, ...] = ()  # packages that no marker may have left out
    from_source: str = ""  # a package that may be compiled


def cases() -> list[Case]:
    found = []
    for python in PYTHONS:
        found += [Case(each, python, expected=("embreex",)) for each in (MAC, WINDOWS, LINUX)]
        found += [Case(LINUX_ARM, python), Case(NEWER_LINUX_ARM, python, "all", expected=("cadquery-ocp",))]
        for each in (MAC, WINDOWS, NEWER_LINUX):
            found.append(Case(each, python, "all", expected=("cadquery-ocp", "opengl-basisu", "pymeshlab")))
            found.append(Case(each, python, "cad", beside="cadquery>=2.8"))
    found += [Case(each, PYTHONS[-1], "all,test,lint") for each in (MAC, WINDOWS)]
    newest = (MAC, WINDOWS, NEWER_LINUX, NEWER_LINUX_ARM)
    return found + [Case(each, "3.15", "all", from_source="lz4") for each in newest]


def fault(case: Case) -> str:
    """Why the case does not resolve, or "" if it does."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "-", "--constraint", "constraints.txt"]
    command += ["--python-platform", case.platform, "--python-version", case.python, "--only-binary", ":all:"]
    command += [f"--extra={each}" for each in case.extra.split(",") if each]
    command += ["--no-binary", case.from_source] if case.from_source else []
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    for attempt in ([*command, "--offline"], command):  # what uv remembers of the index spares a hundred requests
        done = subprocess.run(attempt, cwd=ROOT, env=environment, input=case.beside, capture_output=True, text=True)
        if done.returncode == 0:
            break
    else:
        return done.stderr
    packages = set(re.findall(r"^(\S+)==", done.stdout, re.MULTILINE))
    if {"cadquery", "cadquery-ocp-novtk"} <= packages:
        return "cadquery-ocp-novtk would overwrite CadQuery's OCP"
    return "".join(f"{each} is left out\n" for each in case.expected if each not in packages)


def main() -> int:
    faults = {case: cause for case in cases() if (cause := fault(case))}
    for case, cause in faults.items():
        print(f"veduta[{case.extra}] {case.beside} on {case.platform}, Python {case.python}:\n{cause}")
    print(f"{len(cases()) - len(faults)} of {len(cases())} installations resolve")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
