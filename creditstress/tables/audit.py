"""What a release says about itself: its inputs, checks, judgement and lineage."""

from creditstress.tables.columns import FILE, ROW, SHEET
from creditstress.tables.schema import Column, Table

ASSET = Column("asset", "text", "The asset's key, as the Dagster UI shows it.")
STEP = Column("step", "text", "The step that makes the asset.")
CHECK = Column("check_name", "text", "The check.")
BLOCKING = Column("blocking", "flag", "A failure stops the run; otherwise it is a warning.")
AUTHOR = Column("author", "text", "Who decided.", nullable=True)
REASON = Column("reason", "text", "Why.", nullable=True)

LANDING_FILES = Table(
    "landing_files",
    "The input files, as archived.",
    (
        FILE,
        Column("sha256", "text", "The hash under which store/files keeps it."),
        Column("bytes", "integer", "Its size.", low=0),
    ),
    key=("file",),
)
RELEASE = Table(
    "release",
    "The run that built this database.",
    (
        Column("run_id", "text", "The run."),
        Column("project", "text", "The project's name."),
        Column("started", "text", "When it started, in UTC."),
        Column("run_by", "text", "The account that ran it."),
        Column("version", "text", "The version of creditstress."),
        Column("amount_unit", "text", "The unit of every amount."),
        Column("headline_lambda", "number", "The λ of summaries and reports."),
        Column("headline_model", "text", "The model of summaries and reports."),
    ),
)
CHECKS = Table(
    "checks",
    "The verdict of every check.",
    (
        ASSET,
        CHECK,
        Column("description", "text", "What it requires."),
        BLOCKING,
        Column("passed", "flag", "It found nothing."),
        Column("examined", "integer", "Things that it looked at.", low=0),
        Column("failures", "integer", "Those that failed.", low=0),
        Column("waived", "integer", "Failures that a waiver accepts.", low=0),
    ),
    key=("asset", "check_name"),
)
CHECK_FINDINGS = Table(
    "check_findings",
    "What each warning found, up to 500 findings for each check.",
    (
        ASSET,
        CHECK,
        FILE.or_null(),
        SHEET,
        ROW,
        Column("message", "text", "The cause and the remedy."),
        Column("waived", "flag", "A waiver accepts it."),
        AUTHOR,
        REASON,
    ),
)
JUDGEMENTS = Table(
    "judgements",
    "Every entry in the settings that overrides data, a model, a result or a warning.",
    (
        Column("kind", "text", "The settings table: `corrections`, `models`, `overlays` …"),
        Column("entry", "text", "Its name or number in that table."),
        Column("detail", "text", "What it says."),
        AUTHOR,
        REASON,
    ),
)
LINEAGE_ASSETS = Table(
    "lineage_assets",
    "Every asset of the run, and the table of the release that holds its rows.",
    (
        ASSET,
        STEP,
        Column("table_name", "text", "The table."),
        Column("content_hash", "text", "The hash under which store/tables keeps it."),
        Column("row_count", "integer", "Its rows.", low=0),
        Column("function", "text", "The function that made it."),
        Column("code_hash", "text", "The hash of the source that the function runs."),
        Column("libraries", "text", "The libraries that it runs on, with their versions."),
    ),
    key=("asset",),
)
LINEAGE_EDGES = Table(
    "lineage_edges",
    "What each asset is made from.",
    (ASSET, Column("source", "text", "An asset, or a file under landing/.")),
    key=("asset", "source"),
)
LINEAGE_SETTINGS = Table(
    "lineage_settings",
    "The settings that each step read.",
    (
        STEP,
        Column(
            "setting",
            "text",
            "Its key in creditstress.toml; or the step's name for a fixed or derived value.",
        ),
        Column("value", "text", "Its value, as JSON."),
    ),
    key=("step", "setting"),
)
