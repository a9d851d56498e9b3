"""From a trade table to verdicts on the paper.

`studies` runs `predictability`, `impact` and `efficiency`, which follow section 3, and `results`
names what they find. `claims` weighs that by the rules in `verdicts`. `panel` has the book's
markets, and `moments` and `santafe` set a model beside a real market.
"""
