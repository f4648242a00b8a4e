"""The report's sections. Each module here is found by `creditstress.report.catalogue`, and has

- `ORDER`, its place on the page, and `TITLE`;
- `TABLES`, the tables without whose rows it is left out;
- `blocks(release)`, which yields what it shows. It is also left out when that yields nothing;
- optionally `finding(release)`, a point for the summary: (a few words in bold, one sentence).
"""
