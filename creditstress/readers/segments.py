"""The lines that make up the segments of Technical Report 122."""

from collections.abc import Iterable

from creditstress.names import key
from creditstress.segment_titles import segment_name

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
_LINE_OF = {
    key(title): (segment, line[0])
    for segment, lines in _LINES.items()
    for line in lines
    for title in line
}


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
