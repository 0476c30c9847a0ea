"""The one list of caveats: what an answer leaves out or assumes, each with a test and a weight.

`registry` holds the list. `of_site`, `of_worth` and `of_purchase` declare its entries.
"""
