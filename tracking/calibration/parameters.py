"""The parameters of bundle adjustment and their Gaussian priors, in cm, px and degrees."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import cv2
import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from tracking.calibration.ports import placed_port, port_of, port_terms
from tracking.calibration.targets import TargetObservations
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.geometry.control_points import ControlPoints, lens_terms, with_terms
from tracking.geometry.interfaces import Cylinder, Flat, Interface
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig, WaterVolume

CLICK_NOISE = 2.0
"""Standard deviation of a marked corner along each axis, px. An assumption."""

# Assumed standard deviations for a lens file that states none: shares of focal length and width.
_FOCAL, _CENTRE = 0.01, 0.005


@dataclass(frozen=True)
class Priors:
    """Standard deviations about the starting values; 0 holds a value. All are assumptions.

    Attributes:
        position, angle: Of each camera, cm and degrees. The defaults say next to nothing.
        level: Of the water's surface, cm. The default allows for the meniscus at a mark.
        size: Of the tank, cm: a ruler read to the nearest millimetre.
        lean: Of its walls from the vertical, degrees: a tank set up with a spirit level.
        glass: Of the thickness, cm.
        port, port_tilt: Of a housing's port from its camera, cm and degrees.
        index: Of the water, which varies so with temperature and colour.
        anchored: Hold the first camera's x, y and heading, where nothing else sets the origin.
    """

    position: float = 100.0
    angle: float = 30.0
    level: float = 0.02
    size: float = 0.03
    lean: float = 0.2
    glass: float = 0.03
    port: float = 0.5
    port_tilt: float = 1.0
    index: float = 0.002
    anchored: bool = False


@dataclass(frozen=True, eq=False)
class InitialRig:
    """A rough rig with, by camera, the marks it sees and the covariance of its lens's terms.

    `flaws` (K, 3) are standard deviations, cm, by which the only target differs from its drawing.
    In a `housed` rig each interface is a port that moves with its camera, and there is no tank.
    """

    rig: Rig
    marks: Mapping[str, ControlPoints] = field(default_factory=dict)
    lens_covariances: Mapping[str, Array] = field(default_factory=dict)
    priors: Priors = field(default_factory=Priors)
    click_noise: float = CLICK_NOISE
    flaws: Array | None = None
    housed: bool = False


class Parameters:
    """Turns a vector x of P free values into cameras, marks and the shapes of targets.

    Attributes:
        names, units: Of each value.
        blocks: Of each value, its block, such as "lens" or "turn", and its place in that.
        start: (P,) the values in the `InitialRig`, which are also the mean of the prior.
        prior: (P, P) its covariance.
    """

    def __init__(self, start: InitialRig) -> None:
        self.origin = start
        self._slices: dict[str, slice] = {}
        self._labels: list[tuple[str, str, str]] = []
        self._values: list[float] = []
        self._blocks: list[Array] = []
        self._lenses = {name: camera.lens for name, camera in start.rig.cameras.items()}
        for place, camera in enumerate(start.rig.cameras.values()):
            self._add_camera(camera, anchor=start.priors.anchored and place == 0)
        if not start.housed:
            self._add_tank()
        if start.flaws is not None:
            count = start.flaws.size
            self._add("flaws", "", ["board flaw"] * count, "cm", [0] * count, start.flaws.ravel())
        covariance = block_diag(*self._blocks)
        self._free = np.flatnonzero(np.diag(covariance) > 0)
        self._all = np.array(self._values, float)
        self._owners, self.names, self.units = (
            [self._labels[i][part] for i in self._free] for part in range(3)
        )
        places = [
            (key.rpartition(" ")[2], place)
            for key, span in self._slices.items()
            for place in range(span.stop - span.start)
        ]
        self.blocks = [places[i] for i in self._free]
        self.start, self.prior = self._all[self._free], covariance[np.ix_(self._free, self._free)]

    def columns(self, name: str) -> np.ndarray:
        """The places in x of the values that bear on one camera."""
        return np.flatnonzero([owner in (name, "") for owner in self._owners])

    def rig(self, x: Array) -> Rig:
        water = self.origin.rig.water
        if water is not None:
            water = WaterVolume(water.low, water.low + self._size(x), water.shape)
        return Rig({name: self.camera(name, x) for name in self.origin.rig.cameras}, water)

    def camera(self, name: str, x: Array) -> Camera:
        rotation, centre = self.pose(name, x)
        lens, interface = self.lens(name, x), self.interface(name, x)
        return Camera(name, lens, rotation, -rotation @ centre, interface)

    def pose(self, name: str, x: Array) -> tuple[Array, Array]:
        """A camera's rotation (3, 3) and centre (3,)."""
        turn = cv2.Rodrigues(-np.radians(self._get(f"{name} turn", x)))[0]
        return self.origin.rig.cameras[name].R @ turn, self._get(f"{name} at", x)

    def lens(self, name: str, x: Array) -> Lens:
        """The last lens is kept, since a new one takes long to find its field."""
        terms = self._get(f"{name} lens", x)
        if (terms != lens_terms(self._lenses[name])).any():
            self._lenses[name] = with_terms(self._lenses[name], terms)
        return self._lenses[name]

    def interface(self, name: str, x: Array) -> Interface | None:
        first = self.origin.rig.cameras[name]
        if first.interface is None:
            return None
        if self.origin.housed:
            return placed_port(port_of(first), self._get(f"{name} port", x), *self.pose(name, x))
        return self._face(first.interface, x)

    def marks(self, name: str, x: Array) -> Array:
        """The places (N, 3) that a camera's marks have on the adjusted tank."""
        points = self.origin.marks[name].points if name in self.origin.marks else np.empty((0, 3))
        matrix, shift = self._deformation(x)
        return points @ matrix.T + shift

    def shape(self, target: TargetObservations, x: Array) -> Array:
        """A target's points (K, 3), with its flaws."""
        if self.origin.flaws is None:
            return target.shape
        return target.shape + self._get("flaws", x).reshape(-1, 3)

    def lens_covariance(self, name: str, covariance: Array) -> Array:
        """The part of a covariance (P, P) that is about one camera's lens."""
        full = np.zeros((len(self._all), len(self._all)))
        full[np.ix_(self._free, self._free)] = covariance
        return full[self._slices[f"{name} lens"], self._slices[f"{name} lens"]]

    def _get(self, key: str, x: Array) -> Array:
        values = self._all.copy()
        values[self._free] = x
        return values[self._slices[key]]

    def _add(
        self, key: str, owner: str, names: list[str], unit: str, values: ArrayLike, sd: ArrayLike
    ) -> None:
        """Add a block of values, with standard deviations or a whole covariance matrix."""
        self._slices[key] = slice(len(self._values), len(self._values) + len(names))
        self._values.extend(np.ravel(values))
        self._labels.extend((owner, f"{owner} {name}".strip(), unit) for name in names)
        spread = np.asarray(sd, float)
        self._blocks.append(spread if spread.ndim == 2 else np.eye(len(names)) * spread**2)

    def _add_camera(self, camera: Camera, anchor: bool) -> None:
        name, priors = camera.name, self.origin.priors
        position = priors.position * np.array([not anchor, not anchor, 1])
        angles = priors.angle * np.array([1, 1, not anchor])
        self._add(f"{name} at", name, list("xyz"), "cm", camera.centre, position)
        self._add(f"{name} turn", name, [f"turn about {a}" for a in "xyz"], "°", [0] * 3, angles)
        covariance = self.origin.lens_covariances.get(name, assumed_covariance(camera.lens))
        first, terms = len(self._labels), list(camera.lens.terms)
        self._add(f"{name} lens", name, terms, "", lens_terms(camera.lens), covariance)
        for place in range(first, first + 4):
            self._labels[place] = (*self._labels[place][:2], "px")
        if self.origin.housed and camera.interface is not None:
            flat = isinstance(camera.interface, Flat)
            across = np.radians(priors.port_tilt) if flat else priors.port
            terms, spread = ["port right", "port down", "port ahead"], [across, across, priors.port]
            self._add(f"{name} port", name, terms, "", port_terms(camera), spread)

    def _add_tank(self) -> None:
        priors, water = self.origin.priors, self.origin.rig.water
        faces = [c.interface for c in self.origin.rig.cameras.values() if c.interface is not None]
        if not faces:
            return
        box = water is not None and water.shape == "box"
        size = np.ones(3) if water is None else water.high - water.low
        names = ["tank width" if box else "tank diameter", "tank length", "water depth"]
        spread = priors.size * np.array([1, box, 1]) * (water is not None)
        self._add("size", "", names, "cm", size, spread)
        leans = ["tank lean along x", "tank lean along y"]
        self._add("lean", "", leans, "°", [0, 0], priors.lean * box)
        level = priors.level * any(map(is_surface, faces))
        self._add("level", "", ["water level"], "cm", 0, level)
        glass = max(face.thickness for face in faces)
        self._add("glass", "", ["glass thickness"], "cm", glass, min(priors.glass, glass / 4))
        self._add("index", "", ["water index"], "", faces[0].water_index, priors.index)

    def _change(self, key: str, x: Array) -> float:
        return float(self._get(key, x)[0] - self._all[self._slices[key]][0])

    def _size(self, x: Array) -> Array:
        water = self.origin.rig.water
        assert water is not None
        size = self._get("size", x) if "size" in self._slices else water.high - water.low
        return size if water.shape == "box" else size[[0, 0, 2]]

    def _deformation(self, x: Array) -> tuple[Array, Array]:
        """The affine map from the tank as measured to the adjusted one. It keeps the surface."""
        water = self.origin.rig.water
        if water is None or "size" not in self._slices:
            return np.eye(3), np.zeros(3)
        matrix = np.diag(self._size(x) / (water.high - water.low))
        matrix[:2, 2] = np.tan(np.radians(self._get("lean", x)))
        return matrix, water.low - matrix @ water.low

    def _face(self, first: object, x: Array) -> Interface:
        assert isinstance(first, Interface)
        matrix, shift = self._deformation(x)
        changes: dict = {"water_index": first.water_index + self._change("index", x)}
        if first.thickness > 0:
            changes["thickness"] = first.thickness + self._change("glass", x)
        if isinstance(first, Flat):
            shift[2] += self._change("level", x) * is_surface(first)
            changes["point"] = matrix @ first.point + shift
            changes["normal"] = np.linalg.solve(matrix.T, first.normal)
        elif isinstance(first, Cylinder):
            changes["centre"] = matrix[:2, :2] @ first.centre + shift[:2]
            changes["radius"] = matrix[0, 0] * first.radius
        return replace(first, **changes)


def is_surface(interface: object) -> bool:
    """Whether an interface is the water's open surface."""
    return isinstance(interface, Flat) and interface.thickness == 0 and interface.normal[2] < -0.99


def assumed_covariance(lens: Lens) -> Array:
    """The covariance given to a lens whose file states none. Its distortion is held."""
    covariance = np.zeros((len(lens.terms), len(lens.terms)))
    covariance[:2, :2] = (_FOCAL * lens.K[0, 0]) ** 2 * np.array([[1, 0.9], [0.9, 1]])
    covariance[2:4, 2:4] = (_CENTRE * lens.width) ** 2 * np.eye(2)
    return covariance
