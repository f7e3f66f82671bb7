"""The check code and the safety code."""

import pytest
from support import (
    analyse,
    base,
)

from scipdi.layers.codes import SafetyCode

OWN_MD4 = (0xAFB16782, 0x304C59DE, 0x98BADCFE, 0x10325476)


@pytest.mark.parametrize("check", "ABCDE")
@pytest.mark.parametrize("size", [0, 8, 16])
def test_both_codes_are_detected_and_verified(check, size):
    result = analyse(base(check=check, safety_size=size))
    assert result.is_base() and not result.notes
    link = result.summary.links[0]
    assert (link.check_code, link.safety_code) == (
        check,
        f"{size} bytes, verified" if size else "none",
    )


@pytest.mark.parametrize("secret", [{"md4_iv": OWN_MD4}, {"safety_key": b"\x12\x34\x56\x78"}])
def test_a_plants_own_secret_gives_one_hint_until_it_is_given(secret):
    capture = base(safety=SafetyCode(secret.get("md4_iv", OWN_MD4), secret.get("safety_key")))
    without, given = analyse(capture), analyse(capture, **secret)
    assert without.is_base() and without.summary.notes == 1
    assert "--md4-iv" in without.notes["safety-code-unverified"]
    assert given.is_base() and not given.notes
