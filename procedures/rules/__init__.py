"""Harvest control rules: from an estimate to advice."""
