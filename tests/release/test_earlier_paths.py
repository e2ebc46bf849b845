from importlib import import_module

import pytest

PACKAGES = ("mse", "operating_models", "procedures")


@pytest.mark.parametrize("package", PACKAGES)
def test_an_earlier_path_has_the_names_of_its_new_homes(package):
    moves = import_module(f"{package}._moved").MOVED
    assert moves
    for path, moved_to in moves.items():
        earlier = import_module(path)
        for home in [moved_to] if isinstance(moved_to, str) else moved_to:
            defined = {
                name: value
                for name, value in vars(import_module(home)).items()
                if getattr(value, "__module__", None) == home and not name.startswith("_")
            }
            lost = [name for name in defined if getattr(earlier, name, None) is not defined[name]]
            assert not lost, f"{path} lacks these of {home}"


def test_a_path_that_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("mse.simulation.nothing")
