"""The one layer that turns numbers into sentences and tables.

The layers below reach it through `mgkit.base.display.told` alone.
"""
