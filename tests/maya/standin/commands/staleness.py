"""Reads at other times that outlive an edit, as users of Maya report them, and the command that ends some."""

import functools
from weakref import WeakKeyDictionary

from ..animation import keys_of, timed_reads
from ..graph import scene
from ..registry import command, module
from .nodes import flat

_world_matrices = WeakKeyDictionary()


@command
def dgdirty(*names, propagation=False):
    for name in flat(names):
        timed_reads.pop(scene.plug(name)[0] if "." in name else scene.node(name), None)


def _with_stale_world_matrices(get_attr):
    """A transform's, once read at a time, stays as it was when its own curves change, despite dgdirty."""

    @functools.wraps(get_attr)
    def read(plug, **flags):
        answer = get_attr(plug, **flags)
        if "time" not in flags or not plug.endswith(".worldMatrix[0]"):
            return answer
        node = scene.plug(plug)[0]
        curves = [keys_of(source) for source, _ in node.inputs.values() if source.is_a("animCurve")]
        reads = _world_matrices.setdefault(node, {})
        if flags["time"] not in reads or reads[flags["time"]][0] == curves:
            reads[flags["time"]] = curves, answer
        return reads[flags["time"]][1]

    return read


module("maya.cmds").getAttr = _with_stale_world_matrices(module("maya.cmds").getAttr)
