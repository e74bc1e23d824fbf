"""The examples of extensions, against optima found apart from the package."""

import runpy

import pytest
from extended_items import KNOWN

import hybridlot as hl
from support import ROOT


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


CARBON, BACKORDERS = example("carbon"), example("backorders")
TRUCKS, OVERTIME = example("trucks")["Trucks"](), example("overtime")["Overtime"]()
EXAMPLES = {
    "tax": [CARBON["CarbonTax"]()],
    "cap": [CARBON["CarbonCap"]()],
    "trucks": [TRUCKS],
    "overtime": [OVERTIME],
    "all": [TRUCKS, OVERTIME, CARBON["CarbonTax"](), CARBON["CarbonCap"](12_000)],
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_reaches_its_known_optimum(name):
    _, model, cost, lot, shipments, share, own = KNOWN[name]
    best = hl.solve(hl.PAPER_EXAMPLE, cost_model=model, extensions=EXAMPLES[name])
    assert (best.status, best.shipments) == ("optimal", shipments)
    assert best.lower_bound <= cost == pytest.approx(best.cost, rel=1e-8)
    assert (best.lot_size, best.outsourced_share) == pytest.approx((lot, share), rel=1e-4)
    assert {name: best.extras[name] for name in own} == pytest.approx(own, rel=1e-4)


def test_backorders_give_the_published_epq():
    best = hl.solve(BACKORDERS["ITEM"], extensions=[BACKORDERS["Backorders"]()])
    assert (best.lot_size, best.cost) == pytest.approx((641.0928, 935.9019), abs=1e-3)
    # The textbook backorders h/(h + p) of the peak, which is Q(1 - λ/P).
    assert best.extras["most_backorders"] == pytest.approx(9.6 / 109.6 * 641.0928 / 6, rel=1e-5)


def test_backorders_refuse_an_item_whose_stock_is_no_triangle():
    with pytest.raises(hl.InputError, match=r"Backorders.*continuous delivery"):
        hl.solve(hl.PAPER_EXAMPLE, extensions=[BACKORDERS["Backorders"]()])
