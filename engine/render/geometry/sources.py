"""The geometry sources, in the order in which they take their placements."""

from veduta.render.geometry.billboards import Billboards
from veduta.render.geometry.clusters import Clusters
from veduta.render.geometry.live_nurbs import LiveNurbs
from veduta.render.geometry.proxies import Proxies
from veduta.render.geometry.source import GeometrySource

SOURCES: tuple[type[GeometrySource], ...] = (
    Proxies,  # one triangle for each far cell of the instance tree
    LiveNurbs,  # swaps a close CAD shape for a tessellation of its exact surface
    Billboards,  # keeps a billboard cloud, or swaps the triangles back in
    Clusters,  # all the rest: a cut of each one's cluster hierarchy
)
