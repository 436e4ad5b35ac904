"""PVsyst's module files: the maker's values, and PVsyst's own model."""

import re
from pathlib import PurePath

import pvcore
from pvcore import Diagnostic
from pvcore.toolkit.reading import ReadOptions, Source, decode

PVCORE_API = 1

# PVsyst's key: the datasheet's field, and the unit that PVsyst stores it in.
_KEYS = {
    "isc": ("i_sc", "A"),
    "voc": ("v_oc", "V"),
    "imp": ("i_mp", "A"),
    "vmp": ("v_mp", "V"),
    "pnom": ("p_mp", "W"),
    "ncels": ("cells", ""),
    "muisc": ("alpha_sc", "mA/K"),
    "muvocspec": ("beta_voc", "mV/K"),
    "mupmpreq": ("gamma_pmp", "%/K"),
    "noct": ("noct", "°C"),
    "gref": ("irradiance", "W/m²"),
    "tref": ("temperature", "°C"),
}
_ZERO_IF_UNKNOWN = ("beta_voc", "gamma_pmp", "noct", "p_mp")


def _is_binary(source: Source) -> bool:
    start = source.content[:4096]
    marked = source.name.lower().endswith(".pan") or b"pvmodule" in start.lower()
    text = decode(start)
    return marked and (text is None or bool(re.search(r"[\x00-\x08]", text)))


def claims(source: Source) -> int:
    return 10 * ("pvobject_" in (decode(source.content[:4096]) or "").lower() or _is_binary(source))


def read(source: Source, options: ReadOptions) -> list[pvcore.Datasheet]:
    from pvcore.toolkit.sheets import Quantity, build_datasheet, parse_quantity
    from pvcore_pan.model import with_model

    text = decode(source.content) or ""
    kind = re.search(r"PVObject_ *= *(\w+)", text, re.IGNORECASE)
    if kind is None:
        reason = (
            f"{source.name} is a binary PAN file, as PVsyst wrote before version 6.40. Save it again from a "
            "later PVsyst, or give its values with --isc, --voc, --imp, --vmp and --cells."
        )
        raise pvcore.InputError(Diagnostic.error("not-a-pan-module", reason))
    if kind[1].lower() != "pvmodule":
        reason = f"{source.name} is PVsyst's {kind[1]}, not a module. Give a PAN file."
        raise pvcore.InputError(Diagnostic.error("not-a-pan-module", reason))
    entries: dict[str, str] = {}
    for number, line in enumerate(text.split("\n"), 1):
        key, _, value = (part.strip() for part in line.partition("="))
        if entries.setdefault(key.lower(), value) != value and key.lower() in _KEYS:
            reason = f"{source.name}, line {number}: a second {key}. Keep one module in each file."
            raise pvcore.InputError(Diagnostic.error("value-given-twice", reason))
    values: dict[str, Quantity | str] = {}
    for key, (field, unit) in _KEYS.items():
        if written := entries.get(key):
            quantity = parse_quantity(written.replace(",", "."))
            if quantity is None:
                values[field] = written
            elif quantity.number or field not in _ZERO_IF_UNKNOWN:
                values[field] = Quantity(quantity.number, quantity.unit or unit)
    name = entries.get("model") or PurePath(source.name).stem
    whole = "end of pvobject pvmodule" in text.lower()
    cut_short = "The PAN file lacks its last line, so it may be cut short. Check its values."
    warnings = [] if whole else [Diagnostic.warning("file-cut-short", cut_short)]
    sheet = build_datasheet(name, values | {"technology": entries.get("technol")}, options, warnings=warnings)
    if sheet.refusal:
        refusal = pvcore.InputError(sheet.refusal).message
        raise pvcore.InputError(refusal.with_text(" ".join([f"{source.name}: {refusal}", *warnings])))
    stated = build_datasheet(name, values)
    applies = all(
        getattr(stated, key) == getattr(sheet, key) for key in ("cells", "irradiance", "temperature")
    )
    return [with_model(sheet, entries, text, applies=applies)]


@pvcore.hookimpl
def pvcore_reader() -> pvcore.Reader:
    return pvcore.Reader(gives="datasheets", claims=claims, read=read)
