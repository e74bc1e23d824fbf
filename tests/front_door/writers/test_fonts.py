"""Pictures of names that Matplotlib's own font cannot draw."""

import matplotlib
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from hybridlot.writers.charts import image
from hybridlot.writers.fonts import MissingGlyphs

ROWS = "name,demand_rate,production_rate,setup_cost,holding_cost\n"
RARE = "\U00030000"  # an ideograph that the tests' own font alone is let have


@pytest.fixture
def system_fonts(monkeypatch):
    """Stands for the machine's fonts, of which there are none at first."""
    paths, manager = [], font_manager.fontManager
    own = [font for font in manager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    return paths


def font_with(character, path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((500, 700))
    pen.lineTo((1000, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "peak"], pen.glyph())
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord(character): "peak"})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Peaks", "styleName": "Regular", "psName": "Peaks"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


def test_a_plot_uses_a_font_that_has_the_glyphs(system_fonts, tmp_path, recwarn):
    panels = [lambda axes: axes.set_title(f"gear {RARE}")]
    with pytest.warns(MissingGlyphs, match=RARE):
        assert b"Peaks" not in image(panels, "svg")
    system_fonts.append(font_with(RARE, tmp_path / "peaks.ttf"))
    before = list(matplotlib.rcParams["font.family"]), list(font_manager.fontManager.ttflist)
    assert b"#Peaks-" in image(panels, "svg")
    assert not recwarn
    assert (matplotlib.rcParams["font.family"], font_manager.fontManager.ttflist) == before


def test_without_such_a_font_there_is_one_note(cli, system_fonts, tmp_path):
    (tmp_path / "in.csv").write_text(f"{ROWS}{RARE},800,9000,25,1\n", "utf-8")
    ran = cli("sweep", "in.csv", "--vary", "setup_cost=1,2", "--plot", "a.png", "--out", "b")
    assert (ran.code, ran.err.count(f"note: no installed font has {RARE},")) == (0, 1)
