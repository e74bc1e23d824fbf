"""The figures of a plan, apart from how it is found and put in words."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanFigures:
    """`Plan` documents each of them."""

    items: pd.DataFrame
    cost: float
    lower_bound: float
    gap: float
    shadow_price: float
    machine_load: float
    unlimited_cost: float
    status: str

    @property
    def repair_load(self) -> float:
        made = self.items[self.items["uptime"] > 0]
        without_repairs = made["lot_size"] / made["demand_rate"].astype(float)
        return float((1 - without_repairs / made["cycle_time"]).clip(lower=0).sum())
