"""Draw example scenes on two Vulkan drivers, and fail if the pictures differ.

    python .ci/compare_drivers.py FOLDER [EXAMPLE ...]

llvmpipe draws as it does in the tests. SwiftShader shares no code with it, and takes the branches that a GPU takes.
FOLDER keeps the pictures, and `side-by-side.png`: llvmpipe's, SwiftShader's, and their difference times four.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

# "showroom" and "car" combine what these show, and take as long to build as several of them.
EXAMPLES = ("gallery", "driver", "copperware", "paintshop", "cabin", "factory", "forest")
LIBRARIES = {"llvmpipe": "libvulkan_lvp.so", "swiftshader": "/usr/lib/chromium/libvk_swiftshader.so"}

# Rasterisers may differ in single pixels, along edges and in foliage, so the mean colours of blocks are compared.
BLOCK = 8  # pixels a side
MOST_MEAN = 1.0  # of 255, over all blocks: a picture that is 2% brighter is beyond this
MOST_IN_BLOCK = 20.0  # of 255, in any block: a wing mirror that lacks its reflection is three times this


def start_drawing(folder: Path, driver: str, names: int | IO[str]) -> subprocess.Popen[str]:
    """Start `draw_examples.py` with only this driver to choose from. `names` is its standard input."""
    shutil.rmtree(folder / driver, ignore_errors=True)
    manifest, icd = folder / f"{driver}.json", {"library_path": LIBRARIES[driver], "api_version": "1.3.0"}
    manifest.write_text(json.dumps({"file_format_version": "1.0.0", "ICD": icd}))
    settings = dict.fromkeys(("VK_ICD_FILENAMES", "VK_DRIVER_FILES"), str(manifest))
    settings |= {"WGPU_BACKEND_TYPE": "Vulkan", "VEDUTA_AS_GPU": str(int(driver == "swiftshader"))}
    command = [sys.executable, Path(__file__).with_name("draw_examples.py"), folder, driver]
    return subprocess.Popen(command, env=os.environ | settings, stdin=names, stdout=subprocess.PIPE, text=True)


def draw(folder: Path, names: list[str]) -> None:
    """SwiftShader draws each example as soon as llvmpipe is done with it."""
    first = start_drawing(folder, "llvmpipe", subprocess.PIPE)
    second = start_drawing(folder, "swiftshader", first.stdout)
    first.stdout.close()  # so that it stops if the second does
    first.stdin.write("\n".join(names))
    first.stdin.close()
    second.communicate()
    first.wait()
    if first.returncode or second.returncode:
        sys.exit(f"drawing ended with status {first.returncode} on llvmpipe, and {second.returncode} on SwiftShader")


def differences(first: NDArray[np.float64], second: NDArray[np.float64]) -> tuple[float, float]:
    """The mean and the largest difference between the blocks of two pictures (H x W x 3, from 0 to 255)."""
    height, width, _ = first.shape
    blocks = (first - second).reshape(height // BLOCK, BLOCK, width // BLOCK, BLOCK, 3).mean(axis=(1, 3))
    return float(np.abs(blocks).mean()), float(np.abs(blocks).max())


def compare(folder: Path, names: list[str]) -> bool:
    """Print how far each pair of pictures differs, and return whether all agree. Blank pictures do not."""
    rows, agree = [], True
    for name in names:
        rows.append([])
        for file in (f"{name}-still.png", f"{name}-moving.png"):
            first, second = (np.asarray(Image.open(folder / each / file).convert("RGB"), float) for each in LIBRARIES)
            mean, in_block = differences(first, second)
            is_close, is_blank = mean <= MOST_MEAN and in_block <= MOST_IN_BLOCK, first.std(axis=(0, 1)).max() < 10
            verdict = "BLANK" if is_blank else "agree" if is_close else "DIFFER"
            print(f"{file:24} mean {mean:5.2f}, worst block {in_block:5.1f}: {verdict}")
            rows[-1] += [first, second, 4 * np.abs(first - second)]
            agree &= verdict == "agree"
    sheet = np.vstack([np.hstack(row) for row in rows]).clip(0, 255).astype(np.uint8)
    Image.fromarray(sheet).save(folder / "side-by-side.png")
    return agree


if __name__ == "__main__":
    output, chosen = Path(sys.argv[1]).absolute(), sys.argv[2:] or list(EXAMPLES)
    output.mkdir(parents=True, exist_ok=True)
    draw(output, chosen)
    if not compare(output, chosen):
        sys.exit(f"the drivers disagree: see {output / 'side-by-side.png'}")
