"""Check that no module imports itself by way of others: python .ci/circles.py FOLDER_OF_THE_PACKAGE

Imports inside functions and under TYPE_CHECKING count too. The folder must be laid out as it is installed.
import-linter's `acyclic_siblings` does not serve: it takes a subpackage as one node, and those of `render` use each
other's modules by design.
"""

import sys
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path

import grimp


def circles(graph: grimp.ImportGraph) -> list[list[str]]:
    """Chains of modules, each importing the next and ending where it began. Without them all, there is no circle."""
    imported = {each: sorted(graph.find_modules_directly_imported_by(each) - {each}) for each in sorted(graph.modules)}
    found = []
    while True:
        try:
            TopologicalSorter(imported).prepare()
            return found
        except CycleError as error:
            found.append(chain := error.args[1][::-1])
            imported[chain[0]].remove(chain[1])


def main(folder: Path) -> int:
    if not (folder / "__init__.py").is_file():
        sys.exit(f"{folder} is not a package")
    sys.path.insert(0, str(folder.absolute().parent))
    graph = grimp.build_graph(folder.name, cache_dir=None)
    for chain in (found := circles(graph)):
        print("An import circle:")
        for importer, imported in pairwise(chain):
            line = graph.get_import_details(importer=importer, imported=imported)[0]["line_number"]
            print(f"  {importer}:{line} imports {imported}")
    print(f"Import circles among {len(graph.modules)} modules: {len(found)}")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
