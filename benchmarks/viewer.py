"""The viewer in a real window: time to the first picture, frames a second while moving, and the idle processor.

    python benchmarks/viewer.py demo/car.toml
    python benchmarks/viewer.py --demo showroom FOLDER

It starts its own Xvfb, and moves the mouse with xdotool. Run it twice for a start with a full cache.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter

import psutil

SIZE = 1280, 720
IDLE_SECONDS = 10


def host(words: list[str]) -> None:
    """The command `veduta`, which also prints a line for each picture."""
    from veduta.cli.main import main
    from veduta.viewer.window import Window

    def run(window: Window, run=Window.run):
        @window.on_frame
        def tell(frame):
            picture = window.picture
            row = {"at": time.time(), "cpu": time.process_time(), "width": frame.size[0], "level": picture.level}
            row |= {"is_still": picture.quality == "still", "has_path": bool(window.scene.paths)}
            print(json.dumps(row), flush=True)

        return run(window)

    Window.run, sys.argv = run, ["veduta", *words]
    main()


class Run:
    def __init__(self, viewer: subprocess.Popen, environment: dict[str, str]) -> None:
        self.viewer, self.environment, self.rows = viewer, environment, []
        threading.Thread(
            target=lambda: [self.rows.append(json.loads(each)) for each in viewer.stdout if each[0] == "{"], daemon=True
        ).start()

    def first(self, since: float, *, still: bool = False) -> dict:
        while not (found := [each for each in self.rows if each["at"] > since and each["is_still"] >= still]):
            if self.viewer.poll() is not None:
                sys.exit("the viewer has ended")
            time.sleep(0.1)
        return found[0]

    def send(self, *words: object) -> None:
        subprocess.run(["xdotool", *map(str, words)], env=self.environment, check=True)

    def move(self, title: str, *words: object) -> None:
        """Every frame from the first word to the last counts, those that compile shaders too."""
        start = time.time()
        self.send(*words)
        end = time.time()
        still, rows = self.first(end, still=True), [each for each in self.rows if start < each["at"] <= end]
        print(f"{title}: {len(rows) / (end - start):.1f} frames/s")
        if len(rows) > 1:
            steps = [1e3 * (b["at"] - a["at"]) for a, b in zip([{"at": start}, *rows], rows, strict=False)]
            cpu = 1e3 * (rows[-1]["cpu"] - rows[0]["cpu"]) / (len(rows) - 1)
            levels = dict(sorted(Counter(each["level"] for each in rows).items()))
            print(f"  a frame: median {statistics.median(steps):.0f} ms, longest {max(steps):.0f}, processor {cpu:.0f}")
            print(f"  frames at each level: {levels}; width {min(each['width'] for each in rows)} of {still['width']}")
        full = next(each for each in self.rows if each["at"] > end and each["level"] == 0)
        print(f"  at rest: full quality after {full['at'] - end:.1f} s, the still after {still['at'] - end:.1f} s")


def measure(run: Run, started: float, seconds: float) -> None:
    print(f"First picture: {run.first(started)['at'] - started:.1f} s")
    print(f"The still, with all bakes: {run.first(started, still=True)['at'] - started:.1f} s")
    run.send("mousemove", 800, 400, "search", "--name", "Veduta", "windowfocus")
    places = [800 + abs((i + 150) % 200 - 100) - 50 for i in range(round(seconds * 50))]
    drag = [word for x in places for word in ("mousemove", x, 400, "sleep", 0.02)]
    for title in ("First orbit", "Second orbit"):
        run.move(title, "mousedown", 1, *drag, "mouseup", 1)
    if run.rows[0]["has_path"]:
        run.move("The scene's path", "key", "p", "sleep", seconds, "key", "p")
    time.sleep(2)
    print(f"Idle: {psutil.Process(run.viewer.pid).cpu_percent(IDLE_SECONDS):.1f}% of a core")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--demo", help="write this example into the folder and open it, as `make demo` does")
    parser.add_argument("--seconds", type=float, default=10, help="of each movement")
    parser.add_argument("--host", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.host:
        host(["demo", options.demo, "-o", options.file, "--open"] if options.demo else ["view", options.file])
    screen = ["Xvfb", "-displayfd", "1", "-screen", "0", "{}x{}x24".format(*SIZE), "-nolisten", "tcp"]
    with subprocess.Popen(screen, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        environment, started = os.environ | {"DISPLAY": f":{server.stdout.readline().strip()}"}, time.time()
        command = [sys.executable, __file__, *sys.argv[1:], "--host"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as viewer:
            try:
                measure(Run(viewer, environment), started, options.seconds)
            finally:
                viewer.kill()
                server.terminate()


if __name__ == "__main__":
    main()
