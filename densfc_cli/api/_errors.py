"""The exceptions and warnings that callers may catch."""


class DensfcError(Exception):
    """A run has failed. Raised as such when the fault is not the caller's: a full disk, or a worker that was killed."""


class InputError(DensfcError, ValueError):
    """The data or a path cannot be used, or `strict=True` has met a warning. The command would exit with 1."""


class OptionError(DensfcError, ValueError):
    """A keyword's value makes no sense, whatever the data. The command would exit with 2."""


class DensfcWarning(UserWarning):
    """Something that a person should look into."""


class IncompleteWarning(DensfcWarning):
    """A symbol, a model or a forecast is missing from the result. The command would exit with 3."""


class LimitWarning(DensfcWarning):
    """A book's latest VaR or ES is over one of its `limits`. The command would exit with 4."""
