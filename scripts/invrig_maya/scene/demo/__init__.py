"""The calls to Maya that only the demo and the self-check make: building nodes, and trying assumptions."""
