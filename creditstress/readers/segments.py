"""The segments of Technical Report 122, their titles in English and French, and their lines."""

from collections.abc import Iterable

from creditstress.readers.words import key

_TITLES = {
    "natural_resources": ["Ressources naturelles"],
    "mining": [
        "Mining, quarrying and oil wells",
        "Mining, quarrying, oil wells",
        "Mines",
        "Mines, carrières et puits de pétrole",
    ],
    "manufacturing": ["Fabrication", "Secteur manufacturier", "Industries manufacturières"],
    "construction_real_estate": [
        "Construction and real estate",
        "Construction et immobilier",
        "Construction/Immobilier",
    ],
    "transportation": [
        "Transportation, communications and other utilities",
        "Transportation, communication and other utilities",
        "Transportation, communications, utilities",
        "Transports",
        "Transports, communications et autres services publics",
        "Transport, communications et autres services publics",
    ],
    "wholesale_trade": ["Commerce de gros"],
    "retail_trade": ["Commerce de détail"],
    "services": ["Service"],
    "other_corporates": ["Autres sociétés", "Autres entreprises"],
    "financial_institutions": ["Institutions financières"],
    "consumer_loans": ["Prêts à la consommation", "Crédit à la consommation"],
    "residential_mortgages": ["Prêts hypothécaires résidentiels", "Hypothèques résidentielles"],
    "non_residential_mortgages": [
        "Prêts hypothécaires non résidentiels",
        "Hypothèques non résidentielles",
    ],
    "corporate": [],
}
# Table 10: each line in English, then its other spellings.
_LINES = {
    "natural_resources": [
        ["Agriculture"],
        ["Fishing and trapping", "Pêche et piégeage"],
        ["Logging and forestry", "Exploitation forestière et services forestiers", "Foresterie"],
    ],
    "other_corporates": [
        ["Multiproduct conglomerates", "Conglomérats", "Conglomérats à produits multiples"],
        ["Others", "Other", "Autres"],
        ["Lease receivables", "Créances de crédit-bail"],
    ],
    "consumer_loans": [
        ["Personal loans", "Prêts personnels"],
        ["Other personal credit", "Autres crédits personnels", "Autre crédit personnel"],
    ],
    "residential_mortgages": [
        ["Insured residential mortgages", "Prêts hypothécaires résidentiels assurés"],
        ["Uninsured residential mortgages", "Prêts hypothécaires résidentiels non assurés"],
    ],
    "non_residential_mortgages": [
        ["Insured non-residential mortgages", "Prêts hypothécaires non résidentiels assurés"],
        ["Uninsured non-residential mortgages", "Prêts hypothécaires non résidentiels non assurés"],
    ],
}
_SEGMENTS = {key(title): name for name, titles in _TITLES.items() for title in (name, *titles)}
_LINE_OF = {
    key(title): (segment, line[0])
    for segment, lines in _LINES.items()
    for line in lines
    for title in line
}


def segment_name(label: str) -> str:
    """The paper's name for `label`, or `label` itself if it is none of the paper's segments."""
    return _SEGMENTS.get(key(label), label)


def is_paper_segment(label: str) -> bool:
    return key(label) in _SEGMENTS


def table_10_parents(labels: Iterable[str]) -> dict[str, str]:
    """For each label that is a line of Table 10, its segment.

    A line that comes with neither its segment nor another of that segment's lines is left alone:
    in such data, `Agriculture` or `Other` is an industry in its own right.
    """
    present = list(labels)
    lines = {label: _LINE_OF[key(label)] for label in present if key(label) in _LINE_OF}
    named = {segment_name(label) for label in present}
    return {
        label: segment
        for label, (segment, line) in lines.items()
        if segment in named or any(s == segment and other != line for s, other in lines.values())
    }
