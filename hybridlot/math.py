"""The functions that an extension may use. Each works on floats, arrays, intervals and Pyomo."""

from hybridlot.formulations.extensions.functions import (
    exp,
    log,
    maximum,
    minimum,
    normal_loss,
    normal_quantile,
    sqrt,
)

__all__ = ["exp", "log", "maximum", "minimum", "normal_loss", "normal_quantile", "sqrt"]
