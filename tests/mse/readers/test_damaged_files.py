"""Damaged files are refused cleanly."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from tests.mse.readers.asap_files import asap_text
from tests.mse.readers.iscam_files import iscam_text
from tests.mse.readers.report_files import report_sso
from tests.mse.readers.support import made_up, read_text

TEXTS = {"asap.dat": asap_text(made_up(1, 2, 2)), "iscam.dat": iscam_text(made_up(1))}
TEXTS["Report.sso"] = report_sso()[0]


@pytest.mark.parametrize("name", TEXTS)
@given(share=st.floats(0, 1))
def test_a_truncated_file_is_refused(name, share):
    text = TEXTS[name]
    end = max(text.rfind("-23456"), text.rfind("\n999"), len(text) - 3 if "sso" in name else 0)
    with pytest.raises(mse.InputError, match=re.escape(name)):
        read_text(text[: int(share * end)], name)


@pytest.mark.parametrize("name", TEXTS)
@given(data=st.data())
def test_a_garbled_file_is_refused_cleanly_or_read_whole(name, data):
    words = re.split(r"(\s+)", TEXTS[name])
    junk = st.sampled_from(
        ["", "x", "0", "-1", "1e99", "1e999", "9999999999", "0.5", "3", "1 1", "#"]
    )
    for _ in range(data.draw(st.integers(1, 3))):
        words[2 * data.draw(st.integers(0, len(words) // 2))] = data.draw(junk)
    try:
        read = read_text("".join(words), name)
        outcome = np.isfinite(getattr(read, "data", read).biology.weight).all()
    except mse.InputError as refusal:
        outcome = name in str(refusal)
    assert outcome


def test_a_value_too_many_is_caught_where_the_positions_fail():
    with pytest.raises(
        mse.InputError, match=r"line \d+: '.*' in the .* a missing or extra value above"
    ):
        read_text(TEXTS["asap.dat"].replace("# Catch\n", "# Catch\n1 "))
