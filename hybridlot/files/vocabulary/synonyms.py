"""What people call the fields, and which names are too near one to be ignored."""

import difflib
import re
import unicodedata
from collections.abc import Mapping
from itertools import product

from hybridlot.files.vocabulary.targets import COLUMNS, OF_PLANT, TARGETS
from hybridlot.formulations.item import DELIVERIES, FIELDS, NUMERIC_FIELDS


def _each(*parts: str) -> str:
    """Every name that takes one of the words of each part, in their order."""
    return ", ".join(map(" ".join, product(*(part.split(",") for part in parts))))


def _limits(end: str, sizes: str) -> str:
    return f"{_each(f'{end}, {end}imum', sizes)}, {_each(sizes, f'{end}, {end}imum')}"


_DEVIATION = "standard deviation, std deviation, std dev, stdev, sd, sigma"
_LEAD = "lead time, lead times, lt"
_ORDERS = "order, order quantity, order qty, order size"
_LOTS = "lot, lot size, lot quantity, lot qty, batch, batch size, batch quantity, batch qty"
_RUNS = "run, run size, run quantity, run qty, production run, production quantity, production qty"
_PURCHASES = "purchase quantity, purchase qty, buy quantity, buy qty, supplier order"
# Rules that are said of made and bought parts alike, under the field for an item that is both.
_OF_EITHER_SOURCE = {
    "min_order": f"moq, {_limits('min', _ORDERS)}",
    "max_order": _limits("max", _ORDERS),
    "order_multiple": "order multiple, order multiples, order quantity multiple, order increment, "
    "order qty multiple, pack size, pack quantity, pack qty, case pack, case size, case quantity, "
    "case qty, box quantity, box qty, carton quantity, carton qty, units per pack, units per case, "
    "units per box, standard pack, std pack, spq, rounding value, rounding quantity, rounding qty",
    "min_run": _limits("min", _LOTS),
    "max_run": _limits("max", _LOTS),
    "run_multiple": "lot multiple, lot size multiple, batch multiple, batch size multiple, "
    "lot increment, batch increment, fixed lot multiplier",
}

_ALSO_CALLED = {
    "demand_rate": "demand, usage, lam",
    "production_rate": "production speed, output rate, make rate, prod rate, run rate",
    "setup_cost": "setup, changeover cost, production setup cost, inhouse setup cost",
    "holding_cost": "holding, carrying cost, vendor holding cost, inventory holding cost",
    "unit_cost": "cost per unit, cost unit, make cost, production cost, unit production cost, "
    "manufacturing cost, inhouse unit cost",
    "outsourced_unit_cost": "supplier price, supplier cost, supplier unit cost, buy price, "
    "supplier unit price, purchase price, purchase cost, buy cost, outsourcing cost, "
    "outsourced cost, outsourcing unit cost, unit outsourcing cost, outsource unit cost",
    "outsourced_setup_cost": "order cost, ordering cost, supplier setup cost, "
    "supplier order cost, outsourcing setup cost, cost per order",
    "defect_rate": "defects, mean defect rate, defective rate, nonconforming rate",
    "rework_rate": "rework speed, reworking rate",
    "rework_cost": "unit rework cost, reworking cost",
    "failure_rate": "failures, breakdowns, breakdown rate, machine failure rate",
    "repair_time": "mttr, mean time to repair, repair duration",
    "repair_cost": "cost per repair",
    "safety_unit_cost": "safety stock unit cost",
    "safety_holding_cost": "safety stock holding cost",
    "shipment_cost": "cost per shipment, delivery cost, fixed shipment cost",
    "unit_shipping_cost": "shipping cost per unit, unit delivery cost, unit transport cost",
    "buyer_holding_cost": "customer holding cost, buyers holding cost",
    "shipments": "n, number of shipments, deliveries",
    "outsourced_share": "π, outsourcing share, outsourced fraction, outsourcing portion",
    "max_load": "maximum load, max machine load",
    "mtbf": "mttf, mean time between failures, mean time to failure",
    "scrap_rate": "scrap, scrap rate, scrap factor, assembly scrap",
    "scrap_cost": "unit scrap cost, disposal cost, unit disposal cost, scrapping cost",
    "setup_time": "changeover time, changeover, setup duration, changeover duration, "
    "machine setup time, setup/changeover time",
    "min_run": _limits("min", _RUNS),
    "max_run": _limits("max", _RUNS),
    "run_multiple": "production multiple, run size multiple",
    "min_order": f"supplier moq, vendor moq, purchase moq, {_limits('min', _PURCHASES)}",
    "max_order": _limits("max", _PURCHASES),
    "order_multiple": "supplier pack size, vendor pack size, purchase multiple",
    "delivery": "delivery mode, delivery policy",
}
# Read as a field only if no surer column gives it.
_OF_ONE_PIECE_OR_A_LOT = (
    "run time, processing time, process time, machine time, production time, time"
)
_LIKELY_CALLED = {
    "demand_rate": "d, consumption, forecast, demand forecast, forecast demand, requirement, "
    "requirements, units sold, sales volume, annual volume, annual quantity, eau, usage rate, "
    "estimated annual usage, quantity demanded",
    "production_rate": "production, production capacity, throughput, line speed, machine speed, "
    "line rate, rate of production",
    "setup_cost": "s, setup costs, ordering/setup cost, setup/ordering cost, order/setup cost, "
    "setup/order cost, setup or ordering cost, ordering or setup cost, cost per setup",
    "holding_cost": "holding costs, carrying costs, inventory carrying cost, storage cost, "
    "stock holding cost, carrying, carry cost, cost of holding, cost of carrying",
    "holding_rate": "holding rate, carrying rate, holding cost rate, carrying cost rate, "
    "carrying charge, inventory carrying rate, inventory holding rate, holding cost factor, "
    "inventory carrying cost rate, inventory holding cost rate",
    "unit_cost": "standard cost, std cost, item cost, part cost, product cost, unit costs",
    "outsourced_unit_cost": "vendor price, purchase unit price, purchase unit cost, "
    "purchasing price, purchasing cost, subcontract price",
    "outsourced_setup_cost": "ordering costs, order costs, reorder cost, cost of ordering, "
    "cost to order",
    "yield": "yield, yield rate, first pass yield, fpy, quality rate, process yield, fty, "
    "first time yield",
    "time_per_piece": "time per piece, time per unit, time per part, cycle time, piece time, "
    f"machine cycle time, {_OF_ONE_PIECE_OR_A_LOT}",
    "price_unit": "price unit, price units, pricing unit, price per, cost per, per, price qty, "
    "price quantity, price base, price basis, cost basis, price unit quantity, peinh",
    "pieces_per_cycle": "cavities, cavitation, no of cavities, number of cavities, cavity count, "
    + _each("pieces, pcs, parts, units, qty, output", "per, /", "cycle, shot, stroke"),
    "demand_std": f"{_DEVIATION}, std",
}
DEMAND_WORDS = {"demand", "usage", "sales", "sold", "consumption", "forecast", "actual", "issues"}
# The parameters of the ready-made extensions, which are read only with their extension.
_OF_EXTENSIONS = {
    "random-demand": {
        "demand_std": f"{_each('demand', _DEVIATION)}, {_each(_DEVIATION, ', of', 'demand')}",
        "lead_time": _each(", production, manufacturing, mfg, make, replenishment, total", _LEAD),
        "outsourced_lead_time": "planned delivery time, "
        + _each("supplier, vendor, purchase, purchasing, procurement, buy", _LEAD),
        "lead_time_std": f"{_each(_LEAD, _DEVIATION + ', std')}, "
        + _each(_DEVIATION + ", std", ", of", _LEAD),
        "service_level": "sl, csl, target sl, cycle service level, target service level, "
        "service level target, desired service level, required service level, service target",
        "shortage_cost": _each("stockout, backorder, shortage, lost sale", "cost, penalty"),
    },
    "price-breaks": {
        "prices": "price breaks, price break, price tiers, price scale, quantity breaks, "
        "qty breaks, quantity discounts, volume discounts, tiered prices, supplier price breaks, "
        "quantity discount, break prices, discount schedule, price schedule"
    },
}
EXTENSION_OF = {name: flag for flag, names in _OF_EXTENSIONS.items() for name in names}
# What textbooks put in brackets after a name, besides the paper's symbol.
TEXTBOOK_SYMBOLS = {
    "demand_rate": "d r",
    "production_rate": "p r",
    "setup_cost": "s a o co cs cp",
    "outsourced_setup_cost": "s k a o co cs cp c0",
    "holding_cost": "i r c ch cc",
    "unit_cost": "p v",
    "outsourced_unit_cost": "c p",
    "demand_std": f"d sigma sigmad {' '.join(DEMAND_WORDS)}",
    **dict.fromkeys(("lead_time", "outsourced_lead_time", "lead_time_std"), "l lt sigma"),
    "service_level": "α sl csl",
    "prices": "price cost size",
}
# Too vague to take for a field, and too likely to mean one to pass over.
_MIGHT_MEAN = {
    "unit_cost": "cost, price, unit price",
    "holding_cost": "holding rate, carrying rate",
    "unit_shipping_cost": "shipping cost, shipping, freight, freight cost, transport cost",
    "defect_rate": "defect, yield, yield loss, reject rate",
    "failure_rate": "failure",
    "repair_cost": "repair",
    "repair_time": "downtime, repair hours, repair hrs, repair minutes",
    "rework_cost": "rework",
    "outsourced_share": "share, outsourced",
    "order_multiple": "multiple, pack, rounding",
}
_LABELS = {"code", "id", "name", "no", "number", "date", "note", "notes", "comment", "source"}
COUNTING_WORDS = {"unit", "units", "pc", "pcs", "piece", "pieces", "qty", "quantity", "count"}
COUNTING_WORDS |= {"item", "items", "part", "parts"}
_GREEK = {"λ": "lambda", "β": "beta", "ß": "beta", "π": "pi", "θ": "theta", "τ": "tau"}
_SPELT = str.maketrans(_GREEK | {"σ": "sigma"})
CURRENCY_SIGNS = "$£¥฿\u20a0-\u20bf"


def words_of(text: str) -> list[str]:
    """Lower-case words and signs, with Greek spelt out."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(rf"[^\W_]+|[%/{CURRENCY_SIGNS}]", text.lower().translate(_SPELT))


def key_of(text: str) -> str:
    return "".join(words_of(text))


def _by_key(names: dict[str, str]) -> dict[str, str]:
    return {key_of(other): name for name, others in names.items() for other in others.split(",")}


MEANINGS = (
    {key_of(name): name for name in (*COLUMNS, "x", "beta1", "beta2", "mtbf")}
    | {key_of(field.symbol): name for name, field in FIELDS.items() if field.symbol}
    | _by_key(_ALSO_CALLED)
    | _by_key(_OF_EITHER_SOURCE)
)
PARAMETERS = _by_key({n: f"{n}, {_OF_EXTENSIONS[flag][n]}" for n, flag in EXTENSION_OF.items()})
OF_EITHER_SOURCE = set(_by_key(_OF_EITHER_SOURCE))
LIKELY = _by_key(_LIKELY_CALLED)
OF_ONE_PIECE_OR_A_LOT = {key_of(name) for name in _OF_ONE_PIECE_OR_A_LOT.split(",")}
_VAGUE = _by_key(_MIGHT_MEAN)
IGNORED = "ignored_"  # put before a header that must not be taken for a field
_DELIVERIES = {key_of(word): word for word in DELIVERIES}


def delivery_in(text: str) -> str | None:
    """The delivery that a cell names, in any case or spacing."""
    return _DELIVERIES.get(key_of(text))


def nearly_named(header: str, known: Mapping[str, str] = MEANINGS) -> str | None:
    """The field, decision or parameter that a header may have been meant for."""
    words = [word for word in words_of(re.sub(r"[(\[].*", "", header)) if word.isalnum()]
    if header.startswith(IGNORED) or not words:
        return None
    key = "".join(words)
    name = known.get(key_of(header)) or known.get(key) or _VAGUE.get(key)
    # "Shortage cost per unit" and "Lead time demand" have a field's words, but are other things.
    is_other = re.search("shortage|stockout|backorder|leadtime.*demand|demand.*leadtime", key)
    if not name and words[-1] not in _LABELS and not is_other:
        close = difflib.get_close_matches(key, [k for k in known if len(k) > 3], n=1, cutoff=0.82)
        close = [known[each] for each in close if _may_be_misspelt(words, known[each])]
        names = [*NUMERIC_FIELDS, *(each for each in EXTENSION_OF if key_of(each) in known)]
        inside = [each for each in names if set(each.split("_")) <= set(words)]
        inside += ["min_order"] * ("moq" in words)
        name = close[0] if close else max(inside, key=len, default=None)
    return TARGETS[name].gives[0] if name in TARGETS and name not in OF_PLANT else name


def _may_be_misspelt(words: list[str], name: str) -> bool:
    """A count is no misspelling of a cost, nor is "Lot size" one of "Min lot size"."""
    if name.endswith("_cost") and words[-1] in COUNTING_WORDS:
        return not {"cost", "price"}.isdisjoint(words)
    is_size = name == "shipments" and words[-1] in {"size", *COUNTING_WORDS}
    return not is_size and ("m" in "".join(words) or name[:4] not in ("min_", "max_"))
