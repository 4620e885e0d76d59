"""Aura as a scene."""

from tests.shared_data import aura_rig

from .builders import build_face

TWO_SIDED = [
    ("jawSidewaysLeft", "jawSidewaysRight"),
    ("mouthLeft", "mouthRight"),
    *((f"eyesLookUp_{side}", f"eyesLookDown_{side}") for side in "LR"),
    *((f"eyesLookLeft_{side}", f"eyesLookRight_{side}") for side in "LR"),
]


def build_aura():
    return build_face(aura_rig(), two_sided=TWO_SIDED, sliders=["jawDrop", "lipPucker_L", "lipPucker_R"])
