"""The errors that users see. Each message names the cause and the mend."""


class InputError(ValueError):
    """A scenario, file or argument that cellfp cannot use."""


class RunError(RuntimeError):
    """A run that could not go on, although its input was good."""


class CellfpWarning(UserWarning):
    """Something that the reader of a result should know."""
