"""A generated rig that is wired as a MetaHuman is. It has none of a MetaHuman's data.

board → driven keys → raw controls → products of those → blendshape weights and joints → linear skinning
"""

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.transform import Rotation

from .generated import film_rig

_INFLUENCES = 8
_JAW, _JAW_TURNS = np.array([0, 0, -3.0]), {0: (0, 0.42), 25: (1, 0.14), 50: (2, 0.07)}
"""Raw controls, each with its axis and angle."""


class BoardRig:
    """Each channel runs from -1 to 1. The last have a raw control for each side, the others one for both.

    `keys` has for each raw control its channel, and the channel's and its own values. Joint 0 is the skull,
    and joint 1 the jaw, which carries those of the lower face.
    """

    def __init__(self, vertices=24_000, channels=170, raws=250, targets=800, joints=400, seed=0):
        rng = np.random.default_rng(seed)
        self.face = face = film_rig(vertices, raws, targets - raws, seed)
        self.neutral, self.triangles = face.neutral, Delaunay(face.neutral[:, :2]).simplices
        self.controllers = [f"ctrl{index}.translateY{side}" for index in range(channels) for side in "+-"]
        self.opposing = [(2 * index, 2 * index + 1) for index in range(channels)]
        self.keys = list(_keys(channels, raws))
        self._curves = np.array([np.interp(np.linspace(-1, 1, 5), *key[1:]) for key in self.keys])
        self._channels = np.array([key[0] for key in self.keys])
        self._factors = np.array([(*each.controllers, raws, raws)[:4] for each in face.shapes[raws:]])
        self._deltas = sparse.vstack([_row(shape, vertices) for shape in face.shapes]).T.tocsc()
        self._bind(joints, rng)
        self._joint_matrix = self._drive_joints(rng)

    def _bind(self, count, rng):
        self.pivots = np.vstack([[0, 0, 0], _JAW, rng.choice(self.neutral, count - 2, False) - [0, 0, 0.5]])
        self.is_on_jaw = (self.pivots[:, 1] < -3) & (np.arange(count) > 1)
        distances, nearest = KDTree(self.pivots[2:]).query(self.neutral, _INFLUENCES + 1)
        shares = (1 - distances[:, :-1] / distances[:, -1:]) ** 2
        rows = np.repeat(np.arange(len(self.neutral)), _INFLUENCES)
        entries = (shares / shares.sum(axis=1, keepdims=True)).ravel(), (rows, nearest[:, :-1].ravel() + 2)
        self.skin = sparse.csr_matrix(entries, shape=(len(self.neutral), count))

    def _drive_joints(self, rng):
        """Each weight moves the joints under its target as the target moves the skin, and turns them."""
        under = KDTree(self.neutral).query(self.pivots)[1]
        shifts = self._deltas.tocsr()[(3 * under[:, None] + np.arange(3)).ravel()].toarray()
        shifts = shifts.reshape(len(under), 3, -1)
        turns = np.cross(shifts, rng.normal(0, 0.15, (3, shifts.shape[2])), axisa=1, axisb=0, axisc=1)
        matrix = np.hstack([shifts, turns])
        matrix[:2] = 0
        for raw, (axis, angle) in _JAW_TURNS.items():
            if raw < len(self.keys):
                matrix[1, 3 + axis, raw] = angle
        return sparse.csr_matrix(matrix.reshape(-1, matrix.shape[2]))

    def raw_controls(self, pose):
        places = 2 * (pose[::2] - pose[1::2] + 1)[self._channels]
        below, rows = np.minimum(places.astype(int), 3), np.arange(len(places))
        low, high = self._curves[rows, below], self._curves[rows, below + 1]
        return low + (places - below) * (high - low)

    def target_weights(self, raws):
        return np.concatenate([raws, np.append(raws.clip(0, 1), 1)[self._factors].prod(axis=1)])

    def joint_values(self, weights):
        """(joints, 6): the shift from the pivot, and Euler angles."""
        return (self._joint_matrix @ weights).reshape(-1, 6)

    def weights(self, pose):
        return self.target_weights(self.raw_controls(pose)).astype(np.float32)

    def points(self, pose):
        weights = self.weights(pose).astype(float)
        values, on = self.joint_values(weights), np.flatnonzero(weights)
        turns = Rotation.from_euler("xyz", values[:, 3:]).as_matrix()
        shifts = self.pivots + values[:, :3] - np.einsum("jab,jb->ja", turns, self.pivots)
        matrices = np.dstack([turns, shifts])
        matrices[self.is_on_jaw] = turns[1] @ matrices[self.is_on_jaw] + np.outer(shifts[1], [0, 0, 0, 1])
        blended = (self.skin @ matrices.reshape(-1, 12)).reshape(-1, 3, 4)
        shaped = self.neutral + (self._deltas[:, on] @ weights[on]).reshape(-1, 3)
        return (np.einsum("vab,vb->va", blended[:, :, :3], shaped) + blended[:, :, 3]).astype(np.float32)

    def take(self, frames, seed=0):
        """Smooth poses, with about a third of the channels on at a time."""
        rng, shape = np.random.default_rng(seed), (3, len(self.opposing))
        phases = np.arange(frames)[:, None, None] * rng.uniform(0.02, 0.3, shape) + rng.uniform(0, 7, shape)
        waves = 0.45 * np.sin(phases).sum(axis=1)
        return (np.dstack([waves, -waves]).reshape(frames, -1) - 0.55).clip(0, 1)


def _keys(channels, raws):
    for channel in range(channels):
        if channel < 2 * channels - raws:
            yield channel, (-1.0, 0.0, 1.0), (-0.6, 0.0, 1.0)
        else:
            # Some have two phases, as lips that first purse and then roll.
            yield channel, (0.0, 0.5, 1.0), (0.0, 0.5 if channel % 8 else 0.8, 1.0)
            yield channel, (-1.0, 0.0), (1.0, 0.0)


def _row(shape, vertices):
    columns = (3 * shape.vertices[:, None] + np.arange(3)).ravel()
    return sparse.csr_matrix((shape.offsets.ravel(), (0 * columns, columns)), shape=(1, 3 * vertices))
