"""What a Lowestoft file holds, by its name and by its code."""

import re
from pathlib import Path
from typing import NamedTuple

from mse.core.errors import InputError, joined
from mse.readers.lowestoft.heads import table_code
from mse.readers.shared.at_age import ROLES

TUNING, SSB, CONFIG = "tuning series", "SSB indices", "SAM's settings"
STEMS = {role: described.stems for role, described in ROLES.items()} | {
    TUNING: ("survey", "fleet", "tun", "tuning", "surveys"),
    SSB: ("ssb", "ssb_index"),
}
ROLE_OF_STEM = {stem: role for role, stems in STEMS.items() for stem in stems}
ROLE_OF_CODE = {described.code: role for role, described in ROLES.items() if described.code}
CATCHES = ("catch numbers", "landed numbers")
# Codes 1 to 3 are those of landings, but also serve for the whole catch and for discards.
_SHARED_CODES = {"total": 1, "numbers": 2, "weights": 3}
_STEM = "|".join(sorted(ROLE_OF_STEM, key=len, reverse=True))
_BREAK = "[-_. ]"
_PATTERNS = (
    rf"()({_STEM})()",
    rf"(.*{_BREAK})({_STEM})()",
    rf"()({_STEM}){_BREAK}+(.+)",
    rf"(.*?{_BREAK})({_STEM}){_BREAK}+(.+)",
    rf"()({_STEM})(\d+|(?-i:[A-Z]))",
    rf"(.*?)({_STEM})()",
    rf"(.*?)({_STEM}){_BREAK}+(.+)",
)


class Name(NamedTuple):
    """`cod_nm_low.dat` has the prefix `cod_`, the role of natural mortality and the tag `low`."""

    prefix: str
    role: str
    tag: str

    @property
    def is_plain(self) -> bool:
        """Whether its role is a word of its own, as it is not in `PLE7ECN` or in `kiln`."""
        return not self.prefix[-1:].isalnum()


def name_of(path: Path, prefix: str | None = None) -> Name | None:
    """With `prefix`, only a name that starts so has a role."""
    stem = path.stem
    if prefix is not None and not stem.lower().startswith(prefix):
        return None
    for pattern in _PATTERNS:
        found = re.fullmatch(pattern, stem[len(prefix or "") :], re.IGNORECASE | re.ASCII)
        if found and not (prefix is not None and found[1]):
            return Name(prefix or found[1].lower(), ROLE_OF_STEM[found[2].lower()], found[3])
    return None


def flag_for(role: str, file: Path | str) -> str:
    name = file.name if isinstance(file, Path) else file
    argument = f"{'cfg' if role == CONFIG else STEMS[role][0]}={name}"
    return f'--file "{argument}"' if " " in argument else f"--file {argument}"


def code_fits(code: int, role: str) -> bool:
    """Also true where the code or the role has no counterpart."""
    if code not in ROLE_OF_CODE or role not in ROLES or not ROLES[role].code:
        return True
    is_removal = role != "stock weights"
    return code == ROLES[role].code or (is_removal and code == _SHARED_CODES.get(role.split()[-1]))


def check_codes(files: dict[str, Path], notes: list[str]) -> None:
    """SAM ignores the codes, so many are copied from another file. Two that are swapped are not."""
    codes = {role: table_code(file) or 0 for role, file in files.items()}
    wrong = {role: code for role, code in codes.items() if not code_fits(code, role)}
    for role, code in wrong.items():
        for other, other_code in wrong.items():
            if code_fits(code, other) and code_fits(other_code, role):
                first, second = files[role], files[other]
                raise InputError(
                    f"{first}: is named as {role} but has the code of {other}, and {second.name} "
                    f"is the reverse; say which is right, as in {flag_for(role, second)} "
                    f"{flag_for(other, first)}"
                )
    if wrong:
        names = joined([files[role].name for role in wrong])
        notes.append(
            f"{names}: read by name, though the code on the second line means another table."
        )
