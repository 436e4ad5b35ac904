"""For writers that hand a model to another program."""

from pvcore.toolkit.exports.entries import distinct, models_in, one_line
from pvcore.toolkit.exports.modules import Module, modules_in

__all__ = ["Module", "distinct", "models_in", "modules_in", "one_line"]
