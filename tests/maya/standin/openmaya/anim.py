"""API classes for time and animation curves."""

from ..commands.anim import new_curve
from ..graph import FRAME_RATES, redo_steps, scene, undo_steps
from ..nodetypes import CURVE_LETTERS, add_keys, keys_of, set_keys
from ..registry import api
from .graph import MObject, living

_ANIM = "maya.api.OpenMayaAnim"


@api()
class MTime:
    def __init__(self, value, unit="film"):
        self.seconds = value / FRAME_RATES[unit]

    @staticmethod
    def uiUnit():
        return scene.time_unit

    def asUnits(self, unit):
        return self.seconds * FRAME_RATES[unit]


@api()
class MTimeArray(list):
    pass


@api()
class MDoubleArray(list):
    pass


@api()
class MDGContext:
    def __init__(self, time=None):
        self._seconds = time and time.seconds

    def makeCurrent(self):
        previous = MDGContext()
        previous._seconds, scene.context = scene.context, self._seconds
        scene.context_cache.clear()
        return previous


@api(_ANIM)
class MAnimCurveChange:
    def __init__(self):
        self.steps, self._undone = [], False

    def undoIt(self):
        assert not self._undone, "undone twice"
        undo_steps(self.steps)
        self._undone = True

    def redoIt(self):
        assert self._undone, "redoIt is valid only after undoIt"
        redo_steps(self.steps)
        self._undone = False


@api(_ANIM)
class MFnAnimCurve:
    kTangentGlobal, kTangentLinear = "auto", "linear"

    numKeys = property(lambda self: len(keys_of(self._curve)))

    def setObject(self, node):
        if not living(node.thing).is_a("animCurve"):
            raise RuntimeError("(kInvalidParameter): Object is incompatible with this method")
        self._curve = node.thing

    def timedAnimCurveTypeForPlug(self, plug):
        return CURVE_LETTERS.get(plug.attribute().thing.kind, "U")

    def create(self, plug, curve_type, modifier):
        if plug.isDestination or plug.isLocked or curve_type != self.timedAnimCurveTypeForPlug(plug):
            raise RuntimeError("(kFailure): Unexpected Internal Failure")
        with scene.journal() as steps:
            self._curve = curve = new_curve(plug.owner, plug.path)
        undo_steps(steps)  # the node joins the scene when the modifier runs
        modifier.waiting.append(lambda: scene.do(*steps[0]))
        modifier.waiting.append(lambda: scene.connect((curve, "output"), (plug.owner, plug.path)))
        return MObject(curve)

    def input(self, index):
        return MTime(keys_of(self._curve)[index][0] * 24)

    def _edit(self, change, edit, keys):
        if self._curve.is_locked("keyTimeValue") or (
            self._curve.referenced and not scene.referenced_curves_editable
        ):
            raise RuntimeError("(kFailure): the curve cannot be edited")
        with scene.journal() as steps:
            edit(self._curve, keys)
        if change is not None:
            change.steps += steps

    def remove(self, index, change=None):
        keys = list(keys_of(self._curve))
        del keys[index]
        self._edit(change, set_keys, keys)

    def addKeys(
        self, times, values, tangentInType="auto", tangentOutType="auto", keepExistingKeys=False, change=None
    ):
        if (
            not isinstance(times, MTimeArray)
            or not isinstance(values, MDoubleArray)
            or len(times) != len(values)
        ):
            raise TypeError("addKeys takes an MTimeArray and an MDoubleArray of one length")
        keys = [(time.seconds, value, tangentOutType) for time, value in zip(times, values)]
        taken = {round(key[0], 9) for key in keys_of(self._curve)} if keepExistingKeys else set()
        assert not taken & {round(key[0], 9) for key in keys}, "the docs do not say which key would win"
        self._edit(change, add_keys if keepExistingKeys else set_keys, keys)
