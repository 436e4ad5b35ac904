"""For writers that hand a model to another program."""

from pvcore.toolkit.exports.entries import distinct, models_in, one_line

__all__ = ["distinct", "models_in", "one_line"]
