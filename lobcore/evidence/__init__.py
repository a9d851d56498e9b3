"""From a trade table to verdicts on the paper.

`studies` runs `predictability`, `impact` and `efficiency`, which follow section 3, and our own
`clocks`, `instant` and `drift`. `results` names what they find, after `missing` has blanked what
must not be averaged, and `facts` displays it. `weighing` tests the `claims` on single markets, by
the rules in `verdicts`, and `robustness` repeats it under other choices. `replication` and
`pooling` test them on whole exchanges, which `datasets` loads. `panel` has the book's American
markets, `chapters` gathers what a chapter needs of them, and `sharing` spares a build from doing
that twice. `recorded` stands in for trades that are not there. `judging` writes a chapter's own
verdicts. `moments` and `santafe` set a model beside a real market.
"""

from pathlib import Path

_PACKAGED = Path(__file__).resolve().parents[1] / "_book"
BOOK = _PACKAGED if _PACKAGED.is_dir() else _PACKAGED.parents[1]  # in the wheel, or the checkout
RECORDED = BOOK / "book" / "recorded"
