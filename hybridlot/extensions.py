"""Ready-made extensions. Both use only what `hybridlot.Extension` offers to anyone."""

from hybridlot.formulations.extensions.price_breaks import PriceBreaks
from hybridlot.formulations.extensions.random_demand import RandomDemand

__all__ = ["PriceBreaks", "RandomDemand"]
