"""Names compared as people mean them: whatever the case, accents, punctuation or language."""

import functools
import re
import unicodedata
from collections.abc import Sequence

from creditstress.names import key, slug

_SYNONYMS = {
    "quarter": "trimestre period periode date observation_date sasdate ref_date qtr as_of "
    "as_of_date reporting_date fiscal_quarter periode_de_reference reference_period time_period "
    "trimestre_fiscal trimestre_financier time fecha datum",
    "year": "annee fiscal_year annee_fiscale exercice calendar_year yr",
    "month": "mois calendar_month",
    "bank": "banque institution bank_name bank_id",
    "industry": "industrie secteur sector secteur_d_activite branche_d_activite",
    "product": "produit",
    "segment": "industry product industrie produit secteur",
    "total_loans": "prets_totaux total_des_prets total_prets prets loans gross_loans",
    "impaired_loans": "prets_douteux prets_deprecies creances_douteuses gross_impaired_loans "
    "prets_en_souffrance impaired",
    "impaired_ratio": "ratio_de_prets_douteux taux_de_prets_douteux",
    "loan_id": "facility_id numero_de_pret id_pret identifiant_du_pret",
    "outstanding": "encours solde outstanding_amount",
    "pd": "probabilite_de_defaut probability_of_default",
    "pd_1y": "pd_1_an pd_1a pd_1_year",
    "defaulted": "en_defaut defaut in_default",
    "scenario": "scenario_name",
    "series": "vector vecteur serie series_id variable series_key series_code key cdid",
    "measure": "mesure item poste variable metric",
    "address": "data_point_address adresse_de_point_de_donnee adresse dpa data_point",
    "value": "valeur measure_value valeur_de_mesure obs_value amount montant",
}
_REMARK = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$|\s*%\s*$")
_UNIT_WORDS = re.compile(
    r"per|cent|percent|percentage|pct|pc|pour|points?|pts?|bps?|basis|index|indice|units?|ratio"
    r"|thousands?|millions?|billions?|milliers|milliards|mill?|mio|mn|mm|bn|m|k|s|fraction|number"
    r"|dollars?|euros?|pounds|cad|usd|eur|gbp|us|persons|years|sa|nsa|saar|yoy|qoq|y|q|p|a|\d+"
    r"|of|in|en|de|at|chained|current|constant|prices|annual|annuali[sz]ed|rate|change|not|level"
    r"|seasonally|adjusted|daily|weekly|monthly|quarterly|end|period|average"
)
# Each of these may as well be the name of a series.
_UNIT_OR_NAME = re.compile(r"(rate|prices|change|level|average|number|ratio|us|[a-z]|[\d_]+)")
_SCALE = re.compile(r"(?i)[%$€£=\[]|cent|pct|000|thousand|milli|billion|\b(bps?|[bm]n|points)\b")
_TOTAL = re.compile(r"^(grand_|sub_?|sous_)?total(_(de|des|du|of))?(_|$)|_(sub_?|sous_)?total$")


def label_key(label: str) -> str:
    """As `key`, but for a line of a hierarchy, whose sign and zeros matter: code 011 is not 11."""
    return key(label) + "".join(re.findall(r"[+<>≤≥]|-$", label))


def tidy(text: str) -> str:
    """`text` with its spaces evened out and its invisible characters removed."""
    visible = re.sub("[\u200b\u200e\u200f\u2060\ufeff\u00ad]", "", text)
    return " ".join(unicodedata.normalize("NFC", visible).split())


@functools.cache
def _synonyms(name: str) -> list[str]:
    return [key(word) for word in _SYNONYMS.get(name, "").split()]


@functools.lru_cache(maxsize=1 << 16)
def closeness(heading: str, name: str) -> int | None:
    """How nearly `heading` means `name`, from 0 for its very letters; None if it does not.

    A remark in brackets is passed over, and either half of a heading in two languages will do,
    or of one with a code and its label (`OBS_VALUE:Observation`).
    """
    if key(heading) == key(name):
        return 0
    bare = _REMARK.sub("", heading[:200])
    halves = [key(half) for half in (bare, *re.split("[/:]", bare)[:2])]
    for rank, wanted in enumerate([key(name), *_synonyms(name)], start=1):
        if wanted in halves:
            return rank
    return None


def spelled(names: str | Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def nearest(cells: Sequence[str], name: str) -> list[int]:
    """The positions of the headings that come closest to meaning `name`."""
    ranks = {i: rank for i, cell in enumerate(cells) if (rank := closeness(cell, name)) is not None}
    best = min(ranks.values(), default=0)
    return [position for position, rank in ranks.items() if rank == best]


def is_date_heading(heading: str) -> bool:
    return any(closeness(heading, name) is not None for name in ("quarter", "month"))


def frequency_named(heading: str) -> str | None:
    """`quarterly` for a heading such as `Quarter`, and `monthly` for `Month`."""
    words = set(slug(heading).split("_"))
    if words & {"quarter", "trimestre", "qtr"}:
        return "quarterly"
    return "monthly" if words & {"month", "mois", "yyyymm"} else None


def is_unit(cell: str) -> bool:
    """Whether a cell says only what something is measured in: `%`, `$000`, `Index, 2015=100`."""
    words = slug(cell)
    if re.fullmatch(r"\[.*\]|\(?[$€£] ?[’']?(000s?|[mkb])\)?", cell, re.IGNORECASE):
        return True
    if "_" in cell:
        return False
    if not words or _UNIT_OR_NAME.fullmatch(words):
        return bool(re.fullmatch(r"\D*[%$€£]\D*|.*= ?100\)?|[(’']*000\)?", cell))
    return not re.match(r"\W*\d[\d.,]* ?\w{0,3}$", cell) and all(
        map(_UNIT_WORDS.fullmatch, words.split("_"))
    )


def is_scale(cell: str) -> bool:
    """Whether a cell is a unit that could not name a series, as `USD` or `Index` could."""
    return is_unit(cell) and bool(_SCALE.search(cell))


def is_total(label: str) -> bool:
    return bool(_TOTAL.search(slug(label)))


def total_of(label: str) -> str:
    """`Total manufacturing` gives `manufacturing`."""
    return _TOTAL.sub("", slug(label))
