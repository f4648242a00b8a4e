"""Columns that several tables share, so that one quantity keeps one name."""

from creditstress.tables.schema import Column

QUARTER = Column("quarter", "quarter", "Calendar quarter, such as 2019Q4.")
BANK = Column("bank", "text", "The reporting bank.")
SEGMENT = Column("segment", "text", "An industry, an N3 product, or `corporate` (all industries).")
SCENARIO = Column("scenario", "text", "The scenario's name.")
POISSON_LAMBDA = Column(
    "poisson_lambda", "number", "λ, the mean stay of a loan in impairment.", "quarters", low=0
)
MODEL = Column("model", "text", "The model; on an industry's row, the aggregate path behind it.")
TERM = Column("term", "text", "A regressor: `intercept`, `pd@1`, `NAME` or `NAME@LAG`.")
SERIES = Column("series", "text", "The macro series' name.")


def probability(name: str, description: str) -> Column:
    return Column(name, "number", description, "quarterly fraction", low=0, high=1)


def amount(name: str, description: str) -> Column:
    return Column(name, "number", description, "amount", low=0)


PD = probability("pd", "Probability of default.")
TOTAL_LOANS = amount("total_loans", "Loans outstanding, gross of allowances.")
IMPAIRED_LOANS = amount("impaired_loans", "The impaired or non-performing part of total_loans.")

FILE = Column("file", "text", "The file, from the project folder.")
SHEET = Column("sheet", "text", "Its sheet, or its member of an archive.", nullable=True)
ROW = Column("row", "integer", "The row as an editor shows it, counted from 1.", nullable=True)
