"""A small, sound file of every layout that the readers know, with the kind that it is read as."""

from datetime import date

from support import hmd_text

_INSEE = [[], ["Champ : France métropolitaine"], ["Source : Insee"]]
_AGES = ["Année", "0 an", "1 an", "2 ans"]


def insee_series(title, age, *rows):
    sheets = {"f": "Sexe féminin", "h": "Sexe masculin"}
    return {name: [[title], [sex], ["", age], _AGES, *rows, *_INSEE] for name, sex in sheets.items()}


QUOTIENTS = insee_series(
    "Quotients de mortalité pour 100 000 survivants",
    "Âge atteint dans l'année",
    [2019, 1, 2, 3],
    ["2020 (p)", 19_000, 36_000, 51_000],
)
SURVIVORS = insee_series(
    "Survivants aux âges indiqués pour 100 000 nés vivants", "Âge en années révolues", [2020, 100_000, 90_000, 45_000]
)
TABLE_68 = {
    str(year): [
        [f"TABLEAU 68 - TABLE DE MORTALITÉ DES ANNÉES {year - 2} - {year}"],
        ["Quotient pour 100 000 survivants (âge en années révolues)"],
        ["", "Sexe masculin", "", "", "Sexe féminin"],
        ["Âge x", *["S(x)", "Q(x, x+1)", "E(x)"] * 2],
        ["0 ", 100_000, year, 79, 100_000, 300, 85],
        [1, 99_000, 50, 78, 99_700, 30, 84],
        *_INSEE,
    ]
    for year in (2018, 2019)
}
PROJECTION = {
    f"hyp_mortalite{sex}": [
        ["Quotients de mortalité par âge pour 100 000"],
        ["Âge atteint dans l'année", "2020 (p)", 2021, 2022],
        [0, 10_000, 5, 5],
        [1, 5, 19_000, 5],
        [2, 5, 5, 36_000],
        [],
        ["Survie par âge"],
        [0, 99_000, 99_000, 99_000],
    ]
    for sex in "FH"
}
TABLE_6 = {
    "2020": [
        ["TABLEAU 6 - POPULATION TOTALE AU 1ER JANVIER 2020"],
        ["Année de naissance", "Âge", "Ensemble", "Sexe masculin", "Sexe féminin"],
        [2019, 0, 30, 10, 20],
        [2018, 1, 70, 30, 40],
        ["2017 ou av.", "2 ou plus", 110, 50, 60],
        *_INSEE,
    ]
}
EIOPA = {
    "RFR_spot_no_VA": [
        [],
        ["", "Main menu", "Euro"],
        ["", "", "EUR_31_12_2024_SWP"],
        ["", "UFR", 3.3],
        *(["", n, 0.02] for n in (1, 2, 3)),
    ]
}
LIFE_TABLE = """Utopia, Life tables (period 1x1), Females\tLast modified: 11 Jul 2020

  Year  Age   mx    qx   ax      lx     dx     Lx      Tx   ex
  2017    0  0.22  0.2  0.5  100000  20000  90000  130000  1.3
  2017   1+  2.00  1.0  0.5   80000  80000  40000   40000  0.5
  2018    0  0.11  0.1  0.5  100000  10000  95000  140000  1.4
  2018   1+  2.00  1.0  0.5   90000  90000  45000   45000  0.5
"""
XTBML = """<XTbML><ContentClassification><ContentType>Generational Mortality</ContentType>
<TableName>By year of birth</TableName></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef><AxisName>Age</AxisName></AxisDef></MetaData><Values>
<Axis t="60"><Axis><Y t="1950">0.1</Y><Y t="1951">0.2</Y></Axis></Axis>
<Axis t="61"><Axis><Y t="1950">1</Y><Y t="1951">1</Y></Axis></Axis></Values></Table></XTbML>"""

# Sheets of cells, which a test saves as a workbook or, where there is one, as text.
TABLES = {
    "annuities": [
        ["policy_id", "sex", "birth_date", "annual_amount", "indexation", "end_date", "timing"],
        ["007", "M", date(1950, 3, 14), 1200.5, 0.011, date(2040, 1, 31), "advance"],
        ["8", "F", "23/11/1948", "21 900,50 €", "2 %", "", ""],
    ],
    "loans": [
        [
            "policy_id",
            "sex",
            "birth_date",
            "start_date",
            "principal",
            "term_months",
            "loan_rate",
            "premium_rate",
            "cover",
        ],
        ["007", "M", date(1980, 3, 14), date(2020, 1, 25), 150_000.5, 240, 0.011, 0.0036, 0.5],
        ["8", "F", "23/11/1978", "01/02/2021", "90 000 €", 180, "0 %", "2 ‰", ""],
    ],
    "assets": [
        ["asset_id", "kind", "market_value", "nominal", "coupon_rate", "maturity_date", "credit_step"],
        ["B1", "corporate_bond", 980.5, 1000, 0.02, date(2040, 5, 25), "BBB+"],
        ["C", "cash", 20, "", "", "", ""],
    ],
    "incidence": [["age", "sex", "incidence_rate"], [18, "M", 0.01], [18, "F", "2%"]],
    "recovery": [["month", "recovery_rate", "age"], [1, 0.4, 18], [4, 0.1, 18]],
    "scenarios": [
        ["scenario", "year", "equity", "zc_1"],
        *([n, t, 1 + n * t, 0.98] for n in range(10) for t in (0, 1)),
    ],
    "lives by dates": [
        ["policy_id", "birth_date", "entry_date", "exit_date", "status", "amount"],
        ["1", "1950-03-14", "2010-01-20", "2015-06-30", "death", 5],
        ["2", "1948-11-03", "2011-02-01", "", "", ""],
    ],
    "lives by ages": [["entry_age", "exit_age", "status", "sex"], [60.25, 61.5, "death", "H"], [70, 72, "other", "F"]],
    "lives as counts": [["age", "year", "deaths", "exposure"], [60, 2020, 12, 1200.5], [61, 2020, 15, 900]],
    "population": [
        ["age", "year", "sex", "deaths", "exposure"],
        [60, 2020, "M", 12, 1200],
        ["61+", 2020, "M", 15, 900],
    ],
    "curve": [["maturity", "spot_rate"], [1, 0.021], [2, "2.25%"]],
    "table of q": [["age", "birth_year", "sex", "q"], [60, 1950, "M", 0.1], [61, 1950, "M", 1], [60, 1950, "F", 1]],
    "table of lx": [["age", "lx"], [60, 1000], [61, 900], [62, 0]],
    "table by generation": [["age / birth year", 1950, 1951], [60, 1000, 1000], [61, 900, 950], [62, 0, 0]],
    "table by sex": [
        ["", "Hommes", "", "Femmes"],
        ["Age", "lx", "qx", "lx", "qx"],
        [60, 10, 0.2, 10, 0.1],
        [61, 8, 1, 9, 1],
    ],
}
WORKBOOKS = {
    "rates of quotients": QUOTIENTS,
    "rates of survivors": SURVIVORS,
    "table of quotients": QUOTIENTS,
    "table of survivors": SURVIVORS,
    "table 68": TABLE_68,
    "table projected": PROJECTION,
    "weights of table 6": TABLE_6,
    "curve of EIOPA": EIOPA,
} | {name: {"Data": rows} for name, rows in TABLES.items()}
TEXTS = {
    "deaths of HMD": hmd_text("Utopia, Deaths", lambda year, age: age + 0.5, range(2000, 2002), range(3)),
    "rates with no title": hmd_text("", lambda year, age: 0.01, range(2000, 2002), range(3)),
    "rates of a life table": LIFE_TABLE,
    "table of HMD": LIFE_TABLE,
    "table in XTbML": XTBML,
} | {name: "\n".join(";".join(map(str, row)) for row in rows) + "\n" for name, rows in TABLES.items()}
