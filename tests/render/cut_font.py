"""Cut the web page's font from the file of Latin Modern Math that is named. `make font` runs this."""

import sys

from fontTools import subset
from fontTools.ttLib import TTFont

from tests.helpers import ROOT

NAME = "q1sym Math"
LATIN = "20-7e,a0-ff,2013,2014,2018,2019,201c,201d,2026"
GREEK = "391-3c9,3d1,3d5,3d6,3f1,3f5"
ITALIC = "210e,1d434-1d467,1d6e2-1d71b"
ACCENTS_AND_ARROWS = "304,305,2191-2193,2195"
SIGNS = "2202,2208,220f,2211,2212,221a,221e,2227,2228,2248,2260,2264,2265,22c5,22ef,2308-230b"


def cut(source):
    font = TTFont(source, recalcTimestamp=False)
    # With the variants for scripts, the exponents in a print from Firefox could not be copied or searched.
    cutter = subset.Subsetter(subset.Options(layout_features=[], hinting=False, name_IDs=[0, 1, 2, 4, 6]))
    cutter.populate(
        unicodes=subset.parse_unicodes(",".join([LATIN, GREEK, ITALIC, ACCENTS_AND_ARROWS, SIGNS]))
    )
    cutter.subset(font)
    for record in font["name"].names:
        if record.nameID in (1, 4, 6):
            record.string = NAME.replace(" ", "") if record.nameID == 6 else NAME
    outlines = font["CFF "].cff
    outlines.fontNames = [NAME.replace(" ", "")]
    outlines[0].FullName = outlines[0].FamilyName = NAME
    # Else some systems make every line as high as the tallest bracket.
    font["OS/2"].usWinAscent, font["OS/2"].usWinDescent = font["hhea"].ascent, -font["hhea"].descent
    font.flavor = "woff"
    font.save(ROOT / "q1sym" / "render" / "assets" / "math.woff")


if __name__ == "__main__":
    cut(sys.argv[1])
