"""Earlier import paths, each with the modules that now hold its names."""

MOVED: dict[str, str | tuple[str, ...]] = {}
