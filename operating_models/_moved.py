"""Earlier import paths, each with the modules that now hold its names."""
# ruff: noqa: E501

MOVED: dict[str, str | tuple[str, ...]] = {}
