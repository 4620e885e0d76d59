"""The answer checked on the real rig, of which the Rig is only a model: defect correction (Stetter, 1978).

    w ← argmin ‖f(w) + miss − b‖² + λ·Σw,    miss = real(w) − f(w) at the last w

`misses` reads the real rig, `spots` tells whether it is exact, and `passes` iterates a window of frames.
"""

from .check import checked

__all__ = ["checked"]
