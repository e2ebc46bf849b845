import sys
from importlib import import_module, invalidate_caches

import pytest

from mse.core import kernel_cache

FILES = {
    "__init__.py": "",
    "kernels/__init__.py": "",
    "kernels/step.py": "from made_up.shared import records\n",
    "shared/__init__.py": "",
    "shared/records.py": "from .limits import (\n    MOST,\n)\n",
    "shared/limits.py": "MOST = 1\n",
    "shared/unrelated.py": "",
}


def forget_the_package():
    for name in [name for name in sys.modules if name.partition(".")[0] == "made_up"]:
        del sys.modules[name]
    for remembered in (kernel_cache.cache_folder, kernel_cache._source, kernel_cache._imported_by):
        remembered.cache_clear()
    invalidate_caches()


@pytest.mark.parametrize(
    ("edited", "is_imported"),
    [
        ("kernels/step.py", True),
        ("shared/records.py", True),
        ("shared/limits.py", True),
        ("shared/unrelated.py", False),
    ],
)
def test_the_folder_follows_all_that_a_kernel_imports(tmp_path, monkeypatch, edited, is_imported):
    def folder_of(files):
        for name, text in files.items():
            (file := tmp_path / "made_up" / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, "utf-8")
        try:
            import_module("made_up.shared.unrelated")
            return kernel_cache.cache_folder(import_module("made_up.kernels.step").__name__)
        finally:
            forget_the_package()

    monkeypatch.syspath_prepend(tmp_path)
    before, after = folder_of(FILES), folder_of({edited: FILES[edited] + "EDITED = True\n"})
    assert (before != after) == is_imported
