"""Far cells of the instance tree, each drawn as one triangle in the name and the colour of one of its placements."""

import numpy as np

from veduta.render.geometry.source import Candidates, GeometrySource, Primitives, Purpose, Query, Selection
from veduta.render.records import PROXY


class Proxies(GeometrySource):
    def collect(self, query: Query, candidates: Candidates, selection: Selection) -> Candidates:
        visit, snapshot, largest = candidates.visit, selection.snapshot, self.store.instances.largest
        if len(visit.delegates) and query.purpose is not Purpose.PREFETCH:
            rows, records = snapshot.rows[visit.delegates], np.empty(len(visit.delegates), PROXY)
            records["disc"], records["placement"] = visit.proxies, visit.delegates
            records["material"] = snapshot.slot_materials[rows["first_material"] + largest["slot"][rows["shape"]]]
            records["color"] = largest["color"][rows["shape"]]
            selection.primitives.append(Primitives("proxy", records, 3))
            selection.triangles += len(records)
        return candidates
