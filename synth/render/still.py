"""Single pictures of any meshes through a scene's optics: calibration targets, portraits."""

from synth.bodies.mesh import Mesh
from synth.render.camera_frame import render_view
from synth.render.frame import View, check_maps
from synth.render.prepared_scene import PreparedScene
from synth.render.subjects import still_subject
from synth.scene.cameras import fit_to_rig
from synth.scene.scene import Scene


class StillRenderer:
    """A scene without its animals, traced once for many pictures. `dry`: no water or glass."""

    def __init__(self, scene: Scene, dry: bool = False) -> None:
        self._stage = PreparedScene(fit_to_rig(scene), dry=dry)

    def shoot(
        self,
        meshes: list[Mesh],
        *,
        camera: str | None = None,
        maps: tuple[str, ...] = (),
        shot: int = 0,
    ) -> dict[str, View]:
        """The view of one `camera`, or of each. Mesh i has id i + 1.

        `shot` counts as the frame: it picks the noise, and the phase of ripples and specks.
        """
        check_maps(maps)
        stage = self._stage
        subjects = [still_subject(mesh, id) for id, mesh in enumerate(meshes, start=1)]
        time = shot / stage.scene.fps
        return {
            name: render_view(stage, name, subjects, time=time, shot=shot, images=True, maps=maps)
            for name in ([camera] if camera else stage.cameras)
        }
