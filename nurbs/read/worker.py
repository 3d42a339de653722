"""The reader process: `python -m veduta.nurbs.read.worker KIND FILE FOLDER`.

It leaves the document in the folder, or else the reason why there is none.
"""

import importlib
import json
import os
import sys
from contextlib import suppress
from pathlib import Path

from veduta.core.errors import FileError, VedutaError, import_extra
from veduta.core.files import replacing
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
        document = read(path, folder)
        with replacing(folder / DOCUMENT) as temporary:
            document.save(temporary)
        return
    except FileError as error:
        is_ours = error.path == str(path)
        failure = [error.cause, error.place] if is_ours else [str(error), None]
    except VedutaError as error:
        failure = [str(error), None]
    except OSError as error:
        failure = [f"the {kind} reader cannot write in {folder.parent}: {error.strerror}", None]
    except Exception as error:  # the libraries' exceptions have no common base
        failure = [f"cannot be read as {kind} ({type(error).__name__}: {error})", None]
    with suppress(FileError), replacing(folder / FAILURE) as temporary:
        temporary.write_text(json.dumps(failure))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
    os._exit(0)  # taking the library's objects apart is slow
