"""The segments of Technical Report 122, and their titles in English and French."""

from creditstress.names import key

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
_SEGMENTS = {key(title): name for name, titles in _TITLES.items() for title in (name, *titles)}


def segment_name(label: str) -> str:
    """The paper's name for `label`, or `label` itself if it is none of the paper's segments."""
    return _SEGMENTS.get(key(label), label)


def is_paper_segment(label: str) -> bool:
    return key(label) in _SEGMENTS
