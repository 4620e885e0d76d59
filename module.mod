+ InvRig 0.2.0 .
PYTHONPATH +:= .
