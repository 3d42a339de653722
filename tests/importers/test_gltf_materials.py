import io
import socket

import numpy as np
import PIL.Image
import pytest
from importers.samples import PIXELS, PNG


def test_factors_alpha_and_unlit(gltf, load):
    pbr = {"baseColorFactor": [0.5, 0.25, 1, 0.75], "metallicFactor": 0}
    extensions = {"KHR_materials_unlit": {}, "KHR_materials_emissive_strength": {"emissiveStrength": 4}}
    gltf.material(pbrMetallicRoughness=pbr, alphaMode="MASK", emissiveFactor=[1, 0.5, 0], extensions=extensions)
    (material,) = load().materials
    assert (material.color, material.opacity, material.metallic, material.roughness) == ((0.5, 0.25, 1), 0.75, 0, 1)
    assert (material.alpha_mode, material.unlit, material.double_sided) == ("mask", True, False)
    assert material.emissive == (4, 2, 0)


def test_a_texture_keeps_its_coordinates_sampler_and_transform(gltf, load):
    for n in range(5):
        gltf.attributes[f"TEXCOORD_{n}"] = gltf.accessor([[n, 0]] * 4)
    index = gltf.texture(sampler=gltf.add("samplers", {"wrapS": 33071, "wrapT": 33648, "magFilter": 9728}))
    transform = {"offset": [0.5, 0], "rotation": np.pi / 2, "scale": [2, 3], "texCoord": 4}
    gltf.material(normalTexture={"index": index, "extensions": {"KHR_texture_transform": transform}})
    asset = load()
    texture = asset.materials[0].normal_texture
    assert asset.meshes[0].uvs[texture.uv_set].tolist() == [[4, 0]] * 4
    assert (texture.wrap, texture.filter) == (("clamp", "mirror"), "nearest")
    assert (texture.offset, texture.rotation, texture.scale) == ((0.5, 0), 90, (2, 3))


def webp(pixels):
    PIL.Image.fromarray(pixels).save(stream := io.BytesIO(), "WEBP", lossless=True)
    return stream.getvalue()


def ktx2(pixels):
    alktx2 = pytest.importorskip("alktx2")  # the encoder
    return alktx2.encode_raw_rgba_to_ktx2(pixels.tobytes(), 8, 8, codec="uastc", threads=1)


@pytest.mark.parametrize(("extension", "encode"), [("EXT_texture_webp", webp), ("KHR_texture_basisu", ktx2)])
def test_a_compressed_picture_is_preferred_to_its_fallback(gltf, load, extension, encode):
    pixels = np.repeat(np.uint8([[[200, 40, 10, 255]] * 8, [[10, 40, 200, 255]] * 8]), 4, axis=0)
    source = gltf.add("images", {"bufferView": gltf.view(encode(pixels))})
    gltf.material(emissiveTexture={"index": gltf.texture(extensions={extension: {"source": source}})})
    np.testing.assert_allclose(load().materials[0].emissive_texture.image.pixels().astype(int), pixels, atol=4)


def test_a_picture_beside_the_file_has_an_escaped_name(gltf, load, tmp_path):
    (tmp_path / "my café.png").write_bytes(PNG)
    texture = gltf.add("textures", {"source": gltf.add("images", {"uri": "my%20caf%C3%A9.png"})})
    gltf.material(occlusionTexture={"index": texture})
    np.testing.assert_array_equal(load().materials[0].occlusion_texture.image.pixels(), PIXELS)


def test_a_url_is_named_but_not_fetched(gltf, load):
    with socket.create_server(("127.0.0.1", 0)) as server:
        uri = f"http://127.0.0.1:{server.getsockname()[1]}/wood.png"
        gltf.material(normalTexture={"index": gltf.add("textures", {"source": gltf.add("images", {"uri": uri})})})
        asset = load()
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert asset.materials[0].normal_texture is None
    assert uri in asset.warnings[0]


def test_a_damaged_picture_is_a_warning(gltf, load):
    gltf.material(emissiveFactor=[1, 1, 1], emissiveTexture={"index": gltf.texture(PNG[:45])})
    asset = load()
    assert "images[0]" in asset.warnings[0]
    assert asset.materials[0].emissive == (0, 0, 0)


def test_variants(gltf, load):
    gltf.material(name="red")
    mappings = [{"material": gltf.add("materials", {"name": "blue"}), "variants": [1]}]
    gltf.primitive["extensions"] = {"KHR_materials_variants": {"mappings": mappings}}
    gltf.root["extensions"] = {"KHR_materials_variants": {"variants": [{"name": "day"}, {"name": "night"}]}}
    asset = load()
    assert asset.variants["day"] == {}
    assert [asset.materials[index].name for index in asset.variants["night"][0]] == ["blue"]


@pytest.mark.parametrize(("diffuse", "specular", "metallic"), [(0.5, 0.04, 0), (0, 0.5, 1)])
def test_specular_glossiness_tells_metal_from_paint(gltf, load, diffuse, specular, metallic):
    old = {"diffuseFactor": [diffuse] * 3 + [1], "specularFactor": [specular] * 3, "glossinessFactor": 0.75}
    gltf.material(extensions={"KHR_materials_pbrSpecularGlossiness": old})
    (material,) = load().materials
    assert (material.color[0], material.metallic, material.roughness) == pytest.approx((0.5, metallic, 0.25), abs=1e-6)


def test_glass_keeps_its_transmission(gltf, load):
    transmission = {"transmissionFactor": 0.75, "transmissionTexture": {"index": gltf.texture(PNG)}}
    gltf.material(extensions={"KHR_materials_transmission": transmission})
    glass = load().materials[0]
    assert (glass.transmission, glass.opacity, glass.alpha_mode) == (0.75, 1, "opaque")
    assert np.array_equal(glass.transmission_texture.image.pixels(), PIXELS)


def test_a_specular_factor_counts_beside_a_diffuse_texture(gltf, load):
    old = {"diffuseTexture": {"index": gltf.texture()}, "diffuseFactor": [0, 0, 0, 1], "specularFactor": [1, 0, 0]}
    gltf.material(extensions={"KHR_materials_pbrSpecularGlossiness": old | {"glossinessFactor": 0.8}})
    (metal,) = load().materials
    assert (metal.metallic_roughness_texture.image.pixels()[..., 1:3] == (51, 255)).all() and metal.metallic == 1
    assert (metal.color_texture.image.pixels() == PIXELS * (0, 0, 0, 1) + (255, 0, 0, 0)).all()


@pytest.mark.parametrize(
    ("extension", "settings", "message"),
    [
        ("clearcoat", {"clearcoatFactor": 1, "clearcoatRoughnessFactor": 0.5}, "shown polished"),
        ("clearcoat", {"clearcoatFactor": 1, "clearcoatNormalTexture": {"index": 0}}, "shown polished"),
        (
            "pbrSpecularGlossiness",
            {"diffuseTexture": {"index": 0}, "specularGlossinessTexture": {"index": 0, "texCoord": 1}},
            "texture is left out",
        ),
    ],
)
def test_what_a_material_loses_is_told(gltf, load, extension, settings, message):
    gltf.texture()
    gltf.material(extensions={f"KHR_materials_{extension}": settings})
    (warning,) = load().warnings
    assert "materials[0]" in warning and message in warning
