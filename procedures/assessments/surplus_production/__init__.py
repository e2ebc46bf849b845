"""A Pella-Tomlinson model with observation error. See docs/surplus-production.md."""
