+ InvRig 0.2.1 .
PYTHONPATH +:= .
