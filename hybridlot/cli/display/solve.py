"""What `solve` shows beside the policies: other sourcings, bad rows and warnings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from hybridlot.cli.console import MOST_SAID, MOST_SHOWN, say, say_each
from hybridlot.cli.source import with_advice
from hybridlot.files.read import Reading
from hybridlot.formulations.item import DELIVERIES
from hybridlot.solvers.search.problem import Options, Problems
from hybridlot.solvers.table import Table

_SHIPMENT_FIELDS = ["shipment_cost", "unit_shipping_cost", "buyer_holding_cost", "shipments"]


def note_delivery(frame: pd.DataFrame) -> None:
    """An item that says nothing of shipments may well be meant as the textbook's EPQ."""
    cells = frame.reindex(columns=["production_rate", "demand_rate", *_SHIPMENT_FIELDS])
    cells = cells.apply(pd.to_numeric, errors="coerce").astype(float)
    is_made = np.isfinite(cells["production_rate"]) & (cells["demand_rate"] > 0)
    unsaid = is_made & cells[_SHIPMENT_FIELDS].isna().all(axis=1)
    if "delivery" in frame:
        unsaid &= ~frame["delivery"].isin(DELIVERIES)
    if unsaid.any():
        say(
            "note",
            "nothing ships before a lot is complete. If demand draws on stock during the run, as "
            "in the textbook EPQ, give --set delivery=continuous",
        )


def errors(reading: Reading, labels: list[str], results: pd.DataFrame) -> Iterator[str]:
    reasons = results["reason"].tolist()
    for count, row in enumerate(np.flatnonzero(results["reason"] != "").tolist()):
        is_said = count < MOST_SAID and reading.places[row]
        item = reading.frame.iloc[[row]] if is_said else None
        why = reasons[row] if item is None else with_advice(reasons[row], item, reading.extensions)
        yield f"{labels[row]}: {why}"


def warn(labels: list[str], results: pd.DataFrame) -> None:
    pairs = zip(labels, results["warnings"], strict=True)
    say_each("warning", (f"{label}: {text}" for label, texts in pairs for text in texts))


@np.errstate(all="ignore")
def with_share_free(reading: Reading, options: Options) -> Problems:
    """The problems of the items that are shown. They have the extensions of the first."""
    frame = reading.frame.head(MOST_SHOWN).drop(columns="outsourced_share", errors="ignore")
    table = Table(frame, reading.extensions)
    problems = table.problems(slice(None), replace(options, outsourced_share=np.nan))[0]
    return replace(problems, extensions=table.extensions_of(0))


def with_typed_decisions(
    results: pd.DataFrame, frame: pd.DataFrame, bad: pd.Series
) -> pd.DataFrame:
    """A bad row keeps its own cells, so that it can be mended in the output and read back."""
    typed = [name for name in ("shipments", "outsourced_share") if name in frame and bad.any()]
    return results.assign(
        **{name: results[name].astype(object).mask(bad, frame[name]) for name in typed}
    )
