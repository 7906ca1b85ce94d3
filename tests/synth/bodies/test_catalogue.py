import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st

from synth.bodies.catalogue import load_species
from synth.bodies.species import Species
from synth.bodies.template import build_template
from tracking.errors import ShoalError

COLOURS = "back = [0.2, 0.2, 0.2]\nflank = [0.5, 0.5, 0.5]\nbelly = [0.9, 0.9, 0.9]\n"


def test_an_ellipsoid_has_the_volume_of_its_formula(tmp_path, bodies_of, at_rest):
    along = (1 - np.cos(np.linspace(0.02, np.pi - 0.02, 40))) / 2
    radius = np.sqrt(along * (1 - along))
    outline = np.stack([along, 0.4 * radius, -0.4 * radius, 0.4 * radius], axis=1).tolist()
    path = tmp_path / "=blå egg.toml"
    path.write_text(f"length = 10\n[trunk]\noutline = {outline}\n{COLOURS}", encoding="utf-16")
    (body,) = bodies_of(species=str(path), variation=0)
    mesh = at_rest(body)
    volume = trimesh.Trimesh(mesh.vertices, mesh.skin.faces).volume
    assert volume == pytest.approx(np.pi / 6 * 10 * 4 * 2, rel=0.04)
    assert body.species.name == "blå-egg"


def test_a_file_changes_only_what_it_names_of_its_base(tmp_path):
    path = tmp_path / "leopard.toml"
    path.write_text('base = "zebrafish"\nlength = 4\nmarks = []\n[trunk]\nsheen = 0.1\n')
    species, base = load_species(str(path)), load_species("zebrafish")
    assert (species.name, species.length, species.marks) == ("leopard", 4, ())
    assert species.trunk == base.trunk.model_copy(update={"sheen": 0.1})
    assert species.fins == base.fins


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('base = "cod"\nlenght = 3', r"line 2: unknown key 'lenght'.*'length'"),
        ('base = "cood"', r"line 1: .*Did you mean 'cod'"),
        ('base = "cod"\ntexture = 100000', r"line 2: texture must be at most 2,048"),
        ('base = "cod"\n[[marks]]\nkind = "stars"\ncolour = [0, 0, 0]', r"line 3: .*'stripes'"),
        ('base = "cod"\n[[fins]]\non = "back"\ncolour = [0,0,0]\nedge = [[0,0],[1,1]]', "base ="),
        ('base = "cod"\n[trunk]\noutline = [[0,1,0,1], [0,1,0,1], [1,1,0,1]]', "must exceed"),
        ('base = "cod"\n[trunk]\noutline = [[0,1,0,1], [0.5,0,1,1], [1,1,0,1]]', "above"),
        ('base = "cod"\nforward = "+x"', "has none"),
        ("length = 3", "exactly one"),
        ('length = 3\nmesh = "a.fbx"', r"line 2: .*\.glb"),
        ('length = 3\nmesh = "a.obj"', "does not exist"),
        ("length = 3,5", "line 1: not valid TOML"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(ShoalError, match=message):
        load_species(str(tmp_path / "mine.toml"))


def test_mistakes_in_a_group_are_named(bodies_of):
    with pytest.raises(ShoalError, match="Did you mean 'zebrafish'"):
        bodies_of(species="Zebra fish")
    with pytest.raises(ShoalError, match="turn a mesh"):
        bodies_of(forward="+x")


offsets = st.sampled_from([-0.5, 0.0, 0.1, 0.5, 1.0])
joints = st.tuples(offsets, offsets, offsets).map(lambda place: (*place, 0.02))
limbs = st.fixed_dictionaries({"joints": st.lists(joints, min_size=2, max_size=4, unique=True)})
common = {"colour": st.just((0.5, 0.5, 0.5))}
fins = st.fixed_dictionaries(
    common
    | {"on": st.sampled_from(["back", "belly", "tail", "flanks"]), "base": st.just((0.1, 1))}
    | {"edge": st.lists(st.tuples(offsets, offsets), min_size=2, max_size=4)}
)
marks = st.fixed_dictionaries(
    common | {"kind": st.just("bars"), "along": st.tuples(offsets, offsets)}
)


@given(limbs, fins, marks, st.floats(0.01, 0.9))
def test_any_valid_species_grows_a_finite_body(limb, fin, mark, eyes):
    values = load_species("crab").model_dump() | {"limbs": [limb], "fins": [fin], "marks": [mark]}
    template = build_template(Species(**values | {"eyes": {"along": eyes, "size": 0.1}}), 16, 1.0)
    assert np.isfinite(template.shape.vertices).all()
    assert template.skin.uv.min() >= 0 and template.skin.uv.max() <= 1
