"""Our materials as glTF's."""

import math

from veduta.exporters.gltf.document import Document, Json
from veduta.importers.gltf import schema
from veduta.materials.standard import Material, coverage_mode
from veduta.materials.texture import Texture

_WRAP_CODES = {name: code for code, name in schema.WRAPS.items()}
_LINEAR, _LINEAR_MIPMAP_LINEAR = 9729, 9987


def add_material(document: Document, material: Material) -> int:
    pbr: Json = {
        "baseColorFactor": [*(min(channel, 1.0) for channel in material.color), material.opacity],
        "metallicFactor": material.metallic,
        "roughnessFactor": material.roughness,
    }
    item: Json = {"pbrMetallicRoughness": pbr, "doubleSided": material.double_sided}
    if material.name:
        item["name"] = material.name
    if (mode := coverage_mode(material)) != "opaque":
        item["alphaMode"] = mode.upper()
    if mode == "mask":
        item["alphaCutoff"] = material.alpha_cutoff
    if any(material.emissive):
        strength = max(*material.emissive, 1.0)
        item["emissiveFactor"] = [channel / strength for channel in material.emissive]
        if strength > 1 and not material.unlit:
            document.extend(item, "KHR_materials_emissive_strength", {"emissiveStrength": strength})
    if material.clearcoat and not material.unlit:
        document.extend(item, "KHR_materials_clearcoat", {"clearcoatFactor": material.clearcoat})
    if (material.transmission or material.transmission_texture) and not material.unlit:
        glass: Json = {"transmissionFactor": material.transmission}
        if material.transmission_texture:
            glass["transmissionTexture"] = _texture_info(document, material.transmission_texture)
        document.extend(item, "KHR_materials_transmission", glass)
    if material.unlit:  # which shows none of those three, and glTF forbids them beside it
        document.extend(item, "KHR_materials_unlit", {})
    slots: list[tuple[Json, str, Texture | None, Json]] = [
        (pbr, "baseColorTexture", material.color_texture, {}),
        (pbr, "metallicRoughnessTexture", material.metallic_roughness_texture, {}),
        (item, "normalTexture", material.normal_texture, {"scale": material.normal_scale}),
        (item, "occlusionTexture", material.occlusion_texture, {"strength": material.occlusion_strength}),
        (item, "emissiveTexture", material.emissive_texture, {}),
    ]
    for owner, key, texture, more in slots:
        if texture:
            owner[key] = _texture_info(document, texture) | more
    return document.add("materials", item)


def _texture_info(document: Document, texture: Texture) -> Json:
    sampler = {
        "magFilter": _LINEAR if texture.filter == "linear" else schema.NEAREST,
        "minFilter": schema.NEAREST if texture.filter == "point" else _LINEAR_MIPMAP_LINEAR,
        "wrapS": _WRAP_CODES[texture.wrap[0]],
        "wrapT": _WRAP_CODES[texture.wrap[1]],
    }
    item = {"source": document.image(texture.image), "sampler": document.share("samplers", sampler)}
    info: Json = {"index": document.share("textures", item), "texCoord": texture.uv_set}
    if any(texture.offset) or texture.rotation or texture.scale != (1, 1):
        transform = {"offset": texture.offset, "rotation": math.radians(texture.rotation), "scale": texture.scale}
        document.extend(info, "KHR_texture_transform", transform)
    return info
