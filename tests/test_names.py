"""Each word means one thing, as docs/architecture.md says."""

import re
from collections import Counter

from tests.helpers import ROOT


def test_no_two_classes_share_a_name_but_the_public_stage():
    sources = (file.read_text(encoding="utf-8") for file in (ROOT / "q1sym").rglob("*.py"))
    names = Counter(name for text in sources for name in re.findall(r"^class ([A-Z]\w*)", text, re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == ["Stage"]
