"""What InvRig raises on purpose."""


class InvRigError(ValueError):
    """Input that cannot be used. The message is one line that names the file or node, and the cause."""


class Cancelled(Exception):
    """The progress callback asked to stop."""
