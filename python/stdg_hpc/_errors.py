"""What the command's messages become."""


class Error(RuntimeError):
    """The command has failed, or was stopped."""


class InputError(Error, ValueError):
    """The case is wrong. The message names the key and the cause."""


class SolveError(Error):
    """The solver has not converged. The message names the likely cause."""


class CaseWarning(UserWarning):
    """The result may not be what was meant, or may be far off."""
