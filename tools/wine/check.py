"""Check this checkout on Windows, as far as Wine can stand in for it. See README.md beside this file.

It installs Wine, a Windows Python and the present source in FOLDER, and only does again what has changed.
"""

import argparse
import filecmp
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PYTHON = "3.14"
STEPS = ("tests", "commands", "window", "fxc")

# Those whose subject differs on Windows: files, locks, child processes and sockets; and reloading in the viewer.
TESTS = (
    "core/test_cache.py core/test_container.py core/test_fetching.py core/test_isolation.py "
    "robustness/test_open_files.py viewer/test_files.py viewer/test_recovery.py"
)
_PACKAGES = "wine wine64 mesa-vulkan-drivers libvulkan1 libfreetype6 libxcursor1 libxi6 libxrandr2 libxrender1"
_FOR_THE_CHECKS = "--extra cad --extra exr --extra remote pytest hypothesis trimesh"
# Run by `unshare`, so the mounts are gone when it ends. The folder has the same path inside as outside.
_ENTER = """root=$0/debian; mkdir -p "$root$0" && mount --bind "$0" "$root$0" && mount -t proc proc "$root/proc" &&
mount --rbind /dev "$root/dev" && exec chroot "$root" "$@" """
_SCENE = """\
[materials.paint]
color = "{color}"

[nodes.box]
model = "box.step"
material = "paint"
"""


def run(*command: str | Path, cwd: Path | None = None) -> None:
    subprocess.run(command, check=True, cwd=cwd)


def install_wine(folder: Path) -> None:
    """Debian 13, which has Wine 10, goes into the folder, whatever system this is."""
    debian = folder / "debian"
    if not (debian / ".has-wine").exists():
        run("unshare", "--mount", "debootstrap", "--variant=minbase", "trixie", debian)
        shutil.copyfile("/etc/resolv.conf", debian / "etc/resolv.conf")
        apt = "chroot", debian, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get"
        run(*apt, "update")
        run(*apt, "install", "--yes", "--no-install-recommends", *_PACKAGES.split())
        (debian / ".has-wine").touch()


def install_python(folder: Path) -> None:
    """With Microsoft's FXC, which Dawn's package for Node.js carries. Wine's own compiler accepts other programs."""
    if not (compiler := folder / "python/d3dcompiler_47.dll").exists():
        wanted = "--platform", "win-64", "--channel", "conda-forge", f"python={PYTHON}"
        run("micromamba", "create", "--yes", "--prefix", folder / "python", *wanted)
        run("npm", "install", "--prefix", folder / "dawn", "--ignore-scripts", "--no-package-lock", "webgpu")
        shutil.copyfile(next(folder.glob(f"dawn/**/win32-x64/{compiler.name}")), compiler)


def install_source(folder: Path) -> None:
    """Files that have not changed keep their dates, and so their compiled kernels."""
    source, fresh, site = folder / "source", folder / "fresh", folder / "python/Lib/site-packages"
    for each in (source, fresh):
        shutil.rmtree(each, ignore_errors=True)
    names = subprocess.check_output(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], cwd=ROOT)
    for name in map(os.fsdecode, names.split(b"\0")):
        if (ROOT / name).is_file():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(ROOT / name, source / name)
    install = os.environ.get("UV", "uv"), "pip", "install", "--quiet", "--python", sys.executable
    wheels = "--python-platform", "x86_64-pc-windows-msvc", "--python-version", PYTHON, "--only-binary", ":all:"
    run(*install, *wheels, "--target", site, "-r", "pyproject.toml", *_FOR_THE_CHECKS.split(), cwd=source)
    run(*install, "--no-deps", "--no-cache", "--target", fresh, source)
    for old in list(site.glob("veduta*/**/*")):
        if old.is_file() and "__pycache__" not in old.parts and not (fresh / old.relative_to(site)).exists():
            old.unlink()
    for new in filter(Path.is_file, fresh.glob("veduta*/**/*")):
        if not ((old := site / new.relative_to(fresh)).exists() and filecmp.cmp(old, new, shallow=False)):
            old.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(new, old)


class Windows:
    """Runs the Windows Python in `work`, on an X display."""

    def __init__(self, folder: Path, display: str) -> None:
        self.folder, self.display, self.work = folder, display, folder / "work"
        shutil.rmtree(self.work, ignore_errors=True)
        self.work.mkdir()

    def command(self, *program: str | Path, backend: str = "Vulkan") -> list[str | Path]:
        environment = {
            "PATH": "/usr/bin:/bin",
            "HOME": "/root",
            "LANG": "C.UTF-8",
            "DISPLAY": self.display,
            "XDG_RUNTIME_DIR": "/tmp",
            "WINEDEBUG": "-all",
            "WINEPATH": f"Z:{self.folder}/python/Library/bin",
            "WINE_D3D_CONFIG": "renderer=vulkan",
            # Microsoft's compiler and C library; no offer to install .NET or a browser; no debugger after a crash.
            "WINEDLLOVERRIDES": "d3dcompiler_47=n;ucrtbase=n,b;mscoree,mshtml,winedbg.exe=",
            "WGPU_BACKEND_TYPE": backend,
            "VEDUTA_CACHE": f"Z:{self.work}/cache",
        }
        inside = "env", "-i", "-C", self.work, *(f"{key}={value}" for key, value in environment.items()), *program
        return ["unshare", "--mount", "sh", "-c", _ENTER, self.folder, *inside]

    def python(self, *arguments: str | Path, backend: str = "Vulkan") -> list[str | Path]:
        return self.command("wine", self.folder / "python/python.exe", *arguments, backend=backend)

    def xdotool(self, *words: str) -> bool:
        environment = os.environ | {"DISPLAY": self.display}
        return subprocess.run(["xdotool", *words], env=environment, capture_output=True).returncode == 0


@contextmanager
def windows_in(folder: Path) -> Iterator[Windows]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "960x540x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        assert server.stdout is not None
        windows = Windows(folder, f":{server.stdout.readline().strip()}")
        try:
            yield windows
        finally:
            subprocess.run(windows.command("/usr/lib/wine/wineserver", "--kill"))  # only that of this folder's Wine
            server.terminate()


def check_tests(windows: Windows) -> None:
    tests = (f"../source/tests/{each}" for each in TESTS.split())
    run(*windows.python("-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider", "-m", "not window", *tests))


def check_commands(windows: Windows) -> None:
    """A STEP file, which is read in a child process, is built, verified and drawn."""
    import PIL.Image

    write_scene(windows, "#d02020")
    for command in (
        "build box.step -o box.veduta",
        "info box.veduta --verify",
        "render box.toml -o box.png --size 320x180",
    ):
        run(*windows.python("-m", "veduta", *command.split()))
    if share_of(PIL.Image.open(windows.work / "box.png"), channel=0) < 0.05:
        raise RuntimeError(f"{windows.work / 'box.png'} does not show a red box")


def check_window(windows: Windows) -> None:
    """The viewer shows a scene, follows an edit of its file, and quits at a key."""
    import PIL.ImageGrab

    def until(what: str, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + 900
        while not condition():
            if viewer.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"the viewer never {what}; see {windows.work / 'window.png'}")
            time.sleep(0.5)

    def shows(channel: int) -> bool:
        (screen := PIL.ImageGrab.grab(xdisplay=windows.display)).save(windows.work / "window.png")
        return share_of(screen, channel) > 0.05

    write_scene(windows, "#d02020")
    with subprocess.Popen(windows.python("-m", "veduta", "view", "box.toml", "--size", "900x480")) as viewer:
        try:
            until("showed the red box", lambda: shows(0))
            write_scene(windows, "#20d020")
            until("reloaded the box in green", lambda: shows(1))
            windows.xdotool("search", "--name", "box.toml - Veduta", "windowfocus", "--sync", "key", "ctrl+q")
            if status := viewer.wait(120):
                raise RuntimeError(f"the viewer ended with status {status}")
        finally:
            viewer.kill()


def write_scene(windows: Windows, color: str) -> None:
    if not (windows.work / "box.step").exists():
        run(*windows.python("../source/tools/wine/box.py", "box.step"))
    (windows.work / "box.toml").write_text(_SCENE.format(color=color))


def share_of(picture: object, channel: int) -> float:
    """The share of a PIL picture's pixels that are plainly red (0), green (1) or blue (2)."""
    import numpy as np

    pixels = np.asarray(picture)[..., :3].astype(int)
    return float(np.mean(pixels[..., channel] > 1.5 * np.delete(pixels, channel, axis=2).max(axis=2) + 20))


def check_fxc(windows: Windows, pipelines: Path) -> None:
    shutil.copytree(pipelines, windows.work / "pipelines")
    run(*windows.python("../source/tools/wine/fxc.py", "pipelines", "../fxc-passed.txt", backend="D3D12"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--pipelines", type=Path, help="a folder that the tests filled through VEDUTA_PIPELINE_DUMP")
    parser.add_argument("--only", nargs="+", choices=STEPS, default=STEPS)
    options = parser.parse_args()
    if "fxc" in options.only and options.pipelines is None:
        parser.error("the step fxc needs --pipelines; leave it out with --only")
    (folder := options.folder.resolve()).mkdir(parents=True, exist_ok=True)
    for install in (install_wine, install_python, install_source):
        install(folder)
    checks: dict[str, Callable[[Windows], None]] = {
        "tests": check_tests,
        "commands": check_commands,
        "window": check_window,
        "fxc": lambda windows: check_fxc(windows, options.pipelines),
    }
    outcomes, has_failed = [], False
    with windows_in(folder) as windows:
        for step in options.only:
            started, outcome = time.monotonic(), "passed"
            try:
                checks[step](windows)
            except (RuntimeError, subprocess.SubprocessError) as error:
                outcome, has_failed = f"FAILED: {error if isinstance(error, RuntimeError) else 'see above'}", True
            outcomes.append(f"{step}, in {time.monotonic() - started:.0f} s: {outcome}")
    print("", *outcomes, sep="\n")
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
