"""The reader process: `python -m veduta.nurbs.read.worker KIND FILE FOLDER`.

It leaves the document in the folder, or else the reason why there is none.
"""

import importlib
import json
import sys
from pathlib import Path

from veduta.core.errors import FileError, VedutaError, import_extra
from veduta.nurbs.read.process import DOCUMENT, FAILURE

# For each kind of file: the library that reads it, our module around that, and the function there.
_READERS = {
    "STEP": ("OCP", "step", "read_step"),
    "IGES": ("OCP", "iges", "read_iges"),
    "Rhino": ("rhino3dm", "rhino", "read_3dm"),
}


def main(kind: str, path: Path, folder: Path) -> None:
    library, module, function = _READERS[kind]
    try:
        import_extra(library, "cad", f"reading {kind} files")
        read = getattr(importlib.import_module(f"veduta.nurbs.read.{module}"), function)
        read(path, folder).save(folder / DOCUMENT)
    except FileError as error:
        (folder / FAILURE).write_text(json.dumps([error.cause, error.place]))
    except VedutaError as error:
        (folder / FAILURE).write_text(json.dumps([str(error), None]))
    except Exception as error:  # the libraries' exceptions have no common base
        (folder / FAILURE).write_text(json.dumps([f"cannot be read as {kind} ({type(error).__name__}: {error})", None]))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
