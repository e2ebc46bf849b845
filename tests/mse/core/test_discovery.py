import pytest

from mse.core.plugins.slots import find_model, model_name, registered

RULES = """from procedures import ConstantCatch

class LowCatch(ConstantCatch):
    pass

class HighCatch(ConstantCatch):
    pass
"""
IMPORTS = "from guest.rules import HighCatch, LowCatch\nfrom procedures import ConstantF\n"


@pytest.mark.parametrize(
    ("module", "text", "offered"),
    [
        ("guest", IMPORTS, {"low_catch", "high_catch"}),
        ("guest", IMPORTS + "__all__ = ['LowCatch']", {"low_catch"}),
        ("guest.public", IMPORTS + "__all__ = ['LowCatch']", {"low_catch"}),
        ("guest.public", IMPORTS + "class Mine(LowCatch): pass", {"mine"}),
    ],
    ids=["from submodules", "limited by __all__", "named in __all__", "only imported"],
)
def test_a_module_offers_the_classes_that_it_exports_again(install, module, text, offered):
    file = "__init__.py" if module == "guest" else "public.py"
    files = {"__init__.py": "", "rules.py": RULES} | {file: text}
    install(files, f"[fishery_mse.rule]\nall = {module}\n")
    assert {name for name, at in registered("rule").items() if at.module == module} == offered
    for name in offered:
        assert model_name(find_model("rule", name)) == name
