"""Names compared as people mean them: whatever the case, accents, punctuation or language."""

import functools
import re
import unicodedata

from creditstress.names import key, slug

_SYNONYMS = {
    "quarter": "trimestre period periode date observation_date sasdate ref_date qtr as_of "
    "as_of_date reporting_date fiscal_quarter periode_de_reference reference_period time_period "
    "trimestre_fiscal trimestre_financier",
    "year": "annee fiscal_year annee_fiscale exercice calendar_year",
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
    "series": "vector vecteur serie series_id variable",
    "measure": "mesure item poste variable metric",
    "address": "data_point_address adresse_de_point_de_donnee adresse dpa data_point",
    "value": "valeur measure_value valeur_de_mesure obs_value amount montant",
}
_REMARK = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$|\s*%\s*$")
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


def closeness(heading: str, name: str) -> int | None:
    """How nearly `heading` means `name`, from 0 for its very letters; None if it does not.

    A remark in brackets is passed over, and either half of a bilingual heading will do.
    """
    if key(heading) == key(name):
        return 0
    bare = _REMARK.sub("", heading[:200])
    halves = [key(half) for half in (bare, *bare.split("/")[:2])]
    for rank, wanted in enumerate([key(name), *_synonyms(name)], start=1):
        if wanted in halves:
            return rank
    return None


def is_total(label: str) -> bool:
    return bool(_TOTAL.search(slug(label)))


def total_of(label: str) -> str:
    """`Total manufacturing` gives `manufacturing`."""
    return _TOTAL.sub("", slug(label))
