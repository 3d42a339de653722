"""The parts of glTF's JSON that we read, with their types and defaults. All else is ignored, valid or not."""

import math
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

Index = Annotated[int, Meta(ge=0, le=2**53)]
Number = Annotated[float, Meta(ge=-1e30, le=1e30)]  # which excludes NaN
Pair = tuple[Number, Number]
Triple = tuple[Number, Number, Number]
Quadruple = tuple[Number, Number, Number, Number]
Color = Annotated[tuple[Number, ...], Meta(min_length=3, max_length=4)]  # writers add or drop the alpha

POINTS, LINES, LINE_LOOP, LINE_STRIP, TRIANGLES, TRIANGLE_STRIP, TRIANGLE_FAN = range(7)
COMPONENT_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
WRAPS = {10497: "repeat", 33071: "clamp", 33648: "mirror"}
NEAREST = 9728
GLB_MAGIC, JSON_CHUNK, BINARY_CHUNK = b"glTF", b"JSON", b"BIN\0"


class Object(Struct, rename="camel", kw_only=True):
    name: Any = ""
    extensions: dict[str, Any] = {}


class Buffer(Object):
    uri: str | None = None


class BufferView(Object):
    buffer: Index
    byte_length: Index
    byte_offset: Index = 0
    byte_stride: Index = 0


class MeshoptView(BufferView):
    count: Index = 0
    mode: Literal["ATTRIBUTES", "TRIANGLES", "INDICES"] = "ATTRIBUTES"
    filter: Literal["NONE", "OCTAHEDRAL", "QUATERNION", "EXPONENTIAL", "COLOR"] = "NONE"


class SparseArray(Object):
    buffer_view: Index
    byte_offset: Index = 0
    component_type: int = 0  # of the indices alone


class Sparse(Object):
    count: Index
    indices: SparseArray
    values: SparseArray


class Accessor(Object):
    component_type: int
    count: Index
    type: str
    buffer_view: Index | None = None
    byte_offset: Index = 0
    normalized: bool = False
    sparse: Sparse | None = None


class Primitive(Object):
    attributes: dict[str, Index] = {}
    indices: Index | None = None
    material: int = -1
    mode: Annotated[int, Meta(ge=POINTS, le=TRIANGLE_FAN)] = TRIANGLES
    targets: list[dict[str, Index]] = []


class Draco(Object):
    buffer_view: Index
    attributes: dict[str, Index]


class VariantMapping(Object):
    material: Index
    variants: list[Index]


class VariantMappings(Object):
    mappings: list[VariantMapping] = []


class Variants(Object):
    variants: list[Object] = []


class Mesh(Object):
    primitives: list[Primitive] = []
    weights: tuple[Number, ...] = ()


class Node(Object):
    children: list[Index] = []
    matrix: Annotated[list[Number], Meta(min_length=16, max_length=16)] | None = None
    translation: Triple = (0, 0, 0)
    rotation: Quadruple = (0, 0, 0, 1)
    scale: Triple = (1, 1, 1)
    mesh: Index | None = None
    skin: Index | None = None
    camera: Index | None = None
    weights: tuple[Number, ...] = ()


class Instancing(Object):
    attributes: dict[str, Index] = {}


class Visibility(Object):
    visible: bool = True


class Skin(Object):
    joints: list[Index] = []
    inverse_bind_matrices: Index | None = None


class Scene(Object):
    nodes: list[Index] = []


class Projection(Object):
    yfov: float = 0
    ymag: float = 0
    znear: float = 0


class Camera(Object):
    type: str = "perspective"
    perspective: Projection = field(default_factory=Projection)
    orthographic: Projection = field(default_factory=Projection)


class Spot(Object):
    inner_cone_angle: Number = 0
    outer_cone_angle: Number = math.pi / 4


class Light(Object):
    type: str = ""
    color: Color = (1, 1, 1)
    intensity: Number = 1
    range: Number | None = None
    spot: Spot = field(default_factory=Spot)


class Lights(Object):
    lights: list[Light] = []


class HeldLight(Object):
    light: int = -1


class Image(Object):
    uri: str | None = None
    buffer_view: Index | None = None


class Sampler(Object):
    mag_filter: int = 0
    min_filter: int = 0
    wrap_s: int = 0
    wrap_t: int = 0


class Texture(Object):
    source: int = -1
    sampler: int = -1


class TextureInfo(Object):
    index: int = -1
    tex_coord: Index = 0
    scale: Number = 1  # of a normal map
    strength: Number = 1  # of an occlusion map


class TextureTransform(Object):
    offset: Pair = (0, 0)
    rotation: Number = 0
    scale: Pair = (1, 1)
    tex_coord: Index | None = None


class MetalRough(Object):
    base_color_factor: Color = (1, 1, 1, 1)
    base_color_texture: TextureInfo | None = None
    metallic_factor: Number = 1
    roughness_factor: Number = 1
    metallic_roughness_texture: TextureInfo | None = None


class SpecularGlossiness(Object):
    diffuse_factor: Color = (1, 1, 1, 1)
    diffuse_texture: TextureInfo | None = None
    specular_factor: Color = (1, 1, 1)
    glossiness_factor: Number = 1
    specular_glossiness_texture: TextureInfo | None = None


class EmissiveStrength(Object):
    emissive_strength: Number = 1


class Clearcoat(Object):
    clearcoat_factor: Number = 0
    clearcoat_texture: TextureInfo | None = None
    clearcoat_roughness_factor: Number = 0
    clearcoat_normal_texture: TextureInfo | None = None


class Transmission(Object):
    transmission_factor: Number = 0
    transmission_texture: TextureInfo | None = None


class Material(Object):
    pbr_metallic_roughness: MetalRough = field(default_factory=MetalRough)
    normal_texture: TextureInfo | None = None
    occlusion_texture: TextureInfo | None = None
    emissive_texture: TextureInfo | None = None
    emissive_factor: Color = (0, 0, 0)
    alpha_mode: str = "OPAQUE"
    alpha_cutoff: Number = 0.5
    double_sided: bool = False


class Root(Object):
    extensions_used: list[str] = []
    extensions_required: list[str] = []
    scene: Index | None = None
    scenes: list[Scene] = []
    nodes: list[Node] = []
    meshes: list[Mesh] = []
    skins: list[Skin] = []
    animations: Any = None  # only counted
    cameras: list[Camera] = []
    materials: list[Material] = []
    textures: list[Texture] = []
    samplers: list[Sampler] = []
    images: list[Image] = []
    accessors: list[Accessor] = []
    buffer_views: list[BufferView] = []
    buffers: list[Buffer] = []
