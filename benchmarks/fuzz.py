"""Open damaged files under caps on memory and time, and count what is neither a result nor a clear refusal.

    python benchmarks/fuzz.py FOLDER [--count 10000] [--seed 0] [--only obj,gltf] [--bounds]

A file that opens is built and verified, and a share of those are drawn, exported or read again out of core. A fault is
a crash, a hang, a traceback, a warning from Python, or running out of memory. Its files stay in FOLDER/faults, and
`--first N --count 1` repeats case N. With `--bounds` the kernels are compiled again, to check every index. Linux only.
"""

import argparse
import faulthandler
import importlib
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from random import Random

from fuzz_caches import CACHED, damage_entry
from fuzz_mutations import mutate

import veduta
from veduta.core.isolation import ChildError
from veduta.importers import chunks, isolation
from veduta.importers.formats import model_suffix
from veduta.importers.workers import main as decoder
from veduta.model.billboards import twins
from veduta.nurbs.read import process, worker
from veduta.scene.snapshot import snapshot_of

ROOT = Path(__file__).absolute().parents[1]
sys.path.append(str(ROOT))

MEMORY, SECONDS = 3 * 2**30, 20  # of a whole process; of CPU time for one file
DRAWN_SHARE = 0.3
LIBRARIES = {name: f"veduta.nurbs.read.{name}" for name in ("step", "iges", "rhino")}  # loaded once, ahead of the forks
LIBRARIES |= {"las": "laspy", "laz": "laspy", "glb_draco": "DracoPy"}


def write_specimens(folder: Path, names: list[str]) -> None:
    from tests.robustness.specimens import SPECIMENS

    files, writers = {}, SPECIMENS | CACHED
    for name in names or writers:
        (folder / "sound" / name).mkdir(parents=True, exist_ok=True)
        files[name] = [path.name for path in writers[name](folder / "sound" / name)]
    (folder / "specimens.json").write_text(json.dumps(files))


def use(path: Path, renderer: veduta.Renderer, thoroughly: bool) -> None:
    """What the commands would do with the file."""
    if thoroughly and model_suffix(path) in chunks.CHUNKED_SUFFIXES:
        with suppress(chunks.WholeFileError):
            chunks.read_in_chunks(path, path.parent)
    scene = veduta.load(path)
    summary = veduta.info(scene, verify=True)
    json.dumps(summary, allow_nan=False)
    if thoroughly:
        scene.variant = next(iter(scene.variants), None)
        if "faces" in summary:
            scene.nodes[path.stem].lod = "nurbs"
        elif any(shape.billboards for shape in snapshot_of(scene).shapes):
            scene.nodes[path.stem].lod = "billboards"
        scene.render.antialias = False
        renderer.render(scene).color  # noqa: B018
        veduta.export(scene, path.with_name("exported.glb"), triangles=2000)


def outcome(path: Path, renderer: veduta.Renderer, thoroughly: bool) -> str:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        try:
            use(path, renderer, thoroughly)
            result = "drawn" if thoroughly else "opened"
        except veduta.VedutaError as error:
            is_clear = not any(words in str(error) for words in ("not enough memory", "the GPU ", "did not finish"))
            result = "refused" if is_clear else f"exhausted: {error}"
        except Exception as error:
            where = traceback.extract_tb(error.__traceback__)
            ours = [each for each in where if Path(each.filename).is_relative_to(ROOT)][-1]
            return f"traceback: {Path(ours.filename).name}:{ours.lineno}: {error!r:.150}"
    return next((f"warning: {Path(each.filename).name}:{each.lineno}: {each.message}" for each in caught), result)


def read_in_fork(arguments: list[str], folder: Path, *_: object) -> None:
    """Stands for the start of a native reader's process, which would take a second for each file."""
    if not (child := os.fork()):
        signal.setitimer(signal.ITIMER_PROF, SECONDS)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        try:
            os.chdir(folder)
            if arguments[0] == "-m":
                worker.main(arguments[-3], Path(arguments[-2]), folder)
            else:
                decoder.main(arguments[-1])
        finally:
            os._exit(0)
    if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
        raise ChildError("did not finish" if status == -signal.SIGPROF else "crashed")


def run_cases(folder: Path, seed: int, cases: range) -> None:
    """The child's side. For each case it tells a line with the name, and then a line with the outcome."""
    told, own = os.fdopen(os.dup(1), "w", buffering=1), folder / f"child{cases.start % cases.step}"
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.environ["VEDUTA_CACHE"] = str(own / "cache")
    specimens = json.loads((folder / "specimens.json").read_text())
    for name in specimens.keys() & LIBRARIES.keys():
        importlib.import_module(LIBRARIES[name])
    process.run_python = isolation.run_python = read_in_fork
    chunks.BLOCK_BYTES, twins.MOST_TEXELS = 400, 2000  # small blocks, and clouds that are quick to bake again
    renderer = veduta.Renderer(size=(48, 32), gpu_memory="64MiB")
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    faulthandler.register(signal.SIGPROF, chain=True)
    faulthandler.enable()
    warm = set()
    for case in cases:
        name, random = list(specimens)[case % len(specimens)], Random(f"{seed} {case}")
        entry, *subjects = specimens[name]
        shutil.rmtree(own, ignore_errors=True)
        shutil.copytree(folder / "sound" / name, own)
        if name not in warm or name in CACHED:  # kernels are compiled outside the cap on time
            warm.add(name)
            use(own / entry, renderer, thoroughly=True)
        if name in CACHED:
            renderer.render(veduta.Scene())  # so that it lets go of what it has read
            damage_entry(random, name, own / "cache")
        else:
            subject = own / random.choice(subjects)
            subject.write_bytes(mutate(random, subject))
        print(name, file=told)
        signal.setitimer(signal.ITIMER_PROF, SECONDS)
        result = outcome(own / entry, renderer, name in CACHED or random.random() < DRAWN_SHARE)
        signal.setitimer(signal.ITIMER_PROF, 0)
        print(" ".join(result.split()), file=told)
        if ":" in result:
            keep(own, case, name, result)
        if case % 500 == 499:
            print(f"case {case + 1:,} is done", file=sys.stderr)


def keep(own: Path, case: int, name: str, fault: str) -> None:
    print(f"{case}-{name}: {fault}", file=sys.stderr)
    shutil.copytree(own, own.parent / "faults" / f"{case}-{name}", dirs_exist_ok=True)


def supervise(folder: Path, seed: int, cases: range) -> Iterator[tuple[int, str, str]]:
    """Each case, with its specimen and its outcome. A child that dies is followed by another."""
    while cases:
        command = [sys.executable, __file__, str(folder), "--seed", str(seed), "--child"]
        command += map(str, (cases.start, cases.stop, cases.step))
        child = subprocess.run(command, stdout=subprocess.PIPE, text=True, errors="replace")
        lines = child.stdout.splitlines()
        if len(lines) % 2:
            lines.append("hang: " if child.returncode == -signal.SIGPROF else f"crash: status {child.returncode}")
            keep(folder / f"child{cases.start % cases.step}", cases[len(lines) // 2 - 1], *lines[-2:])
        elif child.returncode:
            raise SystemExit("a sound file failed")
        yield from zip(cases, lines[::2], lines[1::2], strict=False)
        cases = cases[len(lines) // 2 :]


def report(results: list[tuple[int, str, str]]) -> int:
    counts = Counter((name, result if ":" not in result else "faults") for _, name, result in results)
    columns = "refused", "opened", "drawn", "faults"
    print(f"{'':18}" + "".join(f"{each:>9}" for each in columns))
    for name in dict.fromkeys(name for _, name, _ in results):
        print(f"{name:18}" + "".join(f"{counts[name, each]:9,}" for each in columns))
    totals = [sum(count for (_, kind), count in counts.items() if kind == each) for each in columns]
    print(f"{f'{len(results):,} files':18}" + "".join(f"{each:9,}" for each in totals))
    faults: dict[str, list[str]] = {}
    for case, name, result in results:
        if ":" in result:
            faults.setdefault(result, []).append(f"{case}-{name}")
    for result, cases in sorted(faults.items()):
        print(f"{result} [{len(cases)}: {', '.join(cases[:3])}]")
    return totals[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    for name, default in (("--count", 10_000), ("--first", 0), ("--seed", 0), ("--jobs", 2)):
        parser.add_argument(name, type=int, default=default)
    parser.add_argument("--only", type=lambda names: names.split(","), default=[])
    parser.add_argument("--bounds", action="store_true")
    parser.add_argument("--child", type=int, nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    folder = options.folder.absolute()
    if options.child:
        return run_cases(folder, options.seed, range(*options.child))
    started = time.perf_counter()
    shutil.rmtree(folder / "faults", ignore_errors=True)
    write_specimens(folder, options.only)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if options.bounds:
        os.environ |= {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(folder / "kernels")}
    cases = range(options.first, options.first + options.count)
    with ThreadPoolExecutor(options.jobs) as threads:
        shares = [cases[job :: options.jobs] for job in range(options.jobs)]
        results = threads.map(lambda share: list(supervise(folder, options.seed, share)), shares)
        faults = report(sorted(each for share in results for each in share))
    print(f"{time.perf_counter() - started:.0f} s, and {sum(os.times()[:4]):.0f} s of CPU")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
