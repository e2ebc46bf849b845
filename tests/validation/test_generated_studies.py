import pytest

from tests.generator.checking import check_studies

STUDIES, AT_ONCE = 2000, 50


@pytest.mark.parametrize("first", range(0, STUDIES, AT_ONCE))
def test_drawn_studies_keep_every_invariant(first):
    check_studies(range(first, first + AT_ONCE))
