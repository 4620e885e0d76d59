+ InvRig 0.2.2 .
PYTHONPATH +:= .
