"""The element of an atom that has only a name."""

import re
from functools import lru_cache

SYMBOLS = re.findall(
    "[A-Z][a-z]?",
    "XHHeLiBeBCNOFNeNaMgAlSiPSClArKCaScTiVCrMnFeCoNiCuZnGaGeAsSeBrKrRbSrYZrNbMoTcRuRhPdAgCdInSnSb"
    "TeIXeCsBaLaCePrNdPmSmEuGdTbDyHoErTmYbLuHfTaWReOsIrPtAuHgTlPbBiPoAtRnFrRaAcThPaUNpPuAmCmBkCfEs"
    "FmMdNoLrRfDbSgBhHsMtDsRgCnNhFlMcLvTsOg",
)
NUMBERS = {symbol: number for number, symbol in enumerate(SYMBOLS)}
NO_ELEMENT = "X"
BOHR = 0.529177210903  # ångströms

# Amino acids with their force fields' variants, nucleotides and waters: all of H, C, N, O, S and P.
_STANDARD = re.compile(
    r"[NC]?(ALA|ARG|AS[NPHX]|CY[SXM2]|GL[NUYHX]|HI[SDEP]|HS[DEP]|ILE|LEU|LY[SN]|MET|PHE|PRO|SER|"
    r"THR|TRP|TYR|VAL|HYP)[A-Z12]?|ACE|NME|[DR]?[ACGTU][35]?|HOH|DOD|WAT|SOL|H2O|TIP\w*|T[345]P|SPC\w?"
)
_CHARMM_IONS = {"SOD": "Na", "POT": "K", "CLA": "Cl", "CAL": "Ca", "CES": "Cs", "LIT": "Li"}
_CHARMM_IONS |= {"RUB": "Rb", "BAR": "Ba"}
_VIRTUAL = re.compile(r"M|MW|OM|EPW?|LP[A-Z]*|DUM[A-Z]*|MCH|MNH|VS")
_ORGANIC = "HCNOSP"
_NEVER_ORGANIC = ("Cl", "Si", "Se", "Cu")  # no convention gives carbon or sulphur these letters
_FORCE_FIELD_TYPES = ("Ho", "Hs", "Os", "Nh", "Og")  # far likelier than these elements


def element(symbol: str) -> str | None:
    """In any letter case, and with any charge. Isotopes of hydrogen are hydrogen."""
    letters = symbol.strip().rstrip("0123456789+-.").capitalize()
    return "H" if letters in ("D", "T") else letters if letters in NUMBERS else None


@lru_cache(maxsize=4096)
def element_by_name(name: str, residue: str, is_alone: bool, is_wide: bool = False) -> str:
    """`is_alone` in its residue; `is_wide` if its place in a PDB line says two letters."""
    letters = (re.findall("[A-Za-z]+", name) or [""])[0]
    first, pair = letters[:1].upper(), letters[:2].capitalize()
    if _VIRTUAL.fullmatch(letters.upper()):
        return NO_ELEMENT
    if _STANDARD.fullmatch(residue.upper()):
        return "H" if first == "D" else first if first in _ORGANIC else NO_ELEMENT
    is_ion = is_alone and residue.upper().startswith((letters.upper(), "ION"))
    if (is_alone or letters == residue) and letters in _CHARMM_IONS:
        return _CHARMM_IONS[letters]
    if pair in NUMBERS and (
        is_wide
        or (is_ion and len(letters) == 2)
        or (letters[:2] == pair and pair not in _FORCE_FIELD_TYPES)
        or (len(letters) == 2 and (first not in _ORGANIC or pair in _NEVER_ORGANIC))
    ):
        return pair
    is_single = len(letters) == 1 or first in _ORGANIC + "FD"
    return (element(first) if is_single and first != "T" else None) or NO_ELEMENT


def elements_by_name(
    names: list[str], residues: list[str], places: list[str], are_wide: list[bool] | None = None
) -> list[str]:
    """`places` tell neighbouring residues apart. Coarse-grained beads keep their names."""
    pairs = set(zip(names, residues, strict=True))
    if ("W", "W") in pairs or any(n == "BB" and _STANDARD.fullmatch(r) for n, r in pairs):
        return names
    padded = ["", *places, ""]
    are_alone = [padded[k] != place != padded[k + 2] for k, place in enumerate(places)]
    return list(map(element_by_name, names, residues, are_alone, are_wide or [False] * len(names)))
