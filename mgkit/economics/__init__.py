"""Prices, the ledger of a planning horizon, life-cycle cost and worth."""
