"""Write this example's landing/ from the Federal Reserve Board's public files."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

# The survey's summary extract has none of these.
MAIN_EARNER_SHARE = 0.65  # of a couple's pay
MORTGAGE_RATE, CARD_RATE, OTHER_RATE = 0.04, 0.16, 0.06
UNDRAWN_HELOC = 0.1  # of the house's value, for those who have a line
UNDRAWN_CREDIT = 0.1  # of income, for those who have not been, and do not fear being, refused

EDUCATION = {1: "no_diploma", 2: "high_school", 3: "some_college", 4: "degree"}
SERIES = {
    "Unemployment rate": "unemployment_rate",
    "Mortgage rate": "mortgage_rate",
    "3-month Treasury rate": "tbill_3m",
    "House Price Index (Level)": "house_prices",
    "Dow Jones Total Stock Market Index (Level)": "stock_prices",
}
PATHS = {
    "macro/history.csv": "2026_Final_Historic_Domestic.csv",
    "scenarios/baseline.csv": "2026_Final_Supervisory_Baseline_Domestic.csv",
    "scenarios/severely_adverse.csv": "2026_Final_Supervisory_Severely_Adverse_Domestic.csv",
}


def households(scf):
    """One record per imputation: the weights of all five sum to the population."""
    status = np.select([scf.LF == 0, scf.OCCAT1 <= 2], ["inactive", "employed"], "unemployed")
    income = scf.NORMINC.clip(lower=0)
    pay = (scf.WAGEINC + scf.BUSSEFARMINC.clip(lower=0)) / scf.INCOME
    # For those who earned nothing in the survey year, usual income stands in for pay.
    pay_share = pay.where((pay > 0) & (scf.INCOME > 0), 1.0).clip(upper=1)
    own_share = np.where(scf.MARRIED == 1, MAIN_EARNER_SHARE, 1.0)
    labour_income = income * pay_share * own_share * (status != "inactive")
    consumer_debt = scf.CCBAL + scf.INSTALL + scf.OTHLOC + scf.ODEBT
    return pd.DataFrame(
        {
            "household_id": "Y" + scf.Y1.astype(str),
            "weight": scf.WGT,
            "age": scf.AGE,
            "labour_status": status,
            "labour_income": labour_income,
            "other_income": income - labour_income,
            "rent": 12 * scf.RENT,
            "financial_assets": (scf.FIN - scf.RETQLIQ).clip(lower=0),
            "house_value": scf.HOUSES,
            "mortgage": scf.MRTHEL,
            "consumer_debt": consumer_debt,
            "undrawn_heloc": UNDRAWN_HELOC * scf.HOUSES * scf.HELOC_YN,
            "undrawn_credit": UNDRAWN_CREDIT * income * (1 - scf.TURNFEAR),
            "mortgage_rate": MORTGAGE_RATE,
            "mortgage_term": 30,
            "amortization": years_to_repay(scf.MRTHEL, scf.MORTPAY),
            "consumer_rate": OTHER_RATE + (CARD_RATE - OTHER_RATE) * scf.CCBAL / consumer_debt,
            "consumer_payment": 12 * (scf.CONSPAY + scf.REVPAY),
            "education": scf.EDCL.map(EDUCATION),
            "late": scf.LATE60,
        }
    ).round(4)


def years_to_repay(balance, monthly_payment):
    """What the reported payment implies at the assumed rate, held between 1 and 40 years."""
    rate = MORTGAGE_RATE / 12
    interest_share = (rate * balance / monthly_payment).clip(upper=0.99)
    return (-np.log1p(-interest_share) / np.log1p(rate) / 12).clip(1, 40)


def path(file):
    """Income is an index, which is 100 in the last quarter of the history."""
    rows = pd.read_csv(file)
    income = ((1 + rows["Nominal disposable income growth"] / 100) ** 0.25).cumprod()
    base = income.iloc[-1] if rows["Scenario Name"].iloc[0] == "Actual" else 1
    series = rows[list(SERIES)].rename(columns=SERIES).assign(disposable_income=100 * income / base)
    series.insert(0, "quarter", rows.Date.str.replace(" ", ""))
    return series.dropna()


def prepare(survey, scenarios, project):
    files = {name: path(scenarios / source) for name, source in PATHS.items()}
    files["households/scf_2019.csv"] = households(pd.read_csv(survey))
    for name, rows in files.items():
        target = project / "landing" / name
        target.parent.mkdir(parents=True, exist_ok=True)
        rows.to_csv(target, index=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("survey", type=Path, help="SCFP2019.csv, which may be compressed")
    parser.add_argument("scenarios", type=Path, help="the folder of the 2026_Final_*.csv files")
    args = parser.parse_args()
    prepare(args.survey, args.scenarios, Path(__file__).parent)
