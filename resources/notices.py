"""What whoever refreshes a project must be told about its folder."""

from creditstress.audit.layout import Layout
from creditstress.audit.manifests import lost_runs
from resources.copies import stale_marker


def lost_run_notices(layout: Layout) -> list[str]:
    return [
        f"warning: run {run_id} has been deleted, and `verify` fails without it. Restore "
        f"{layout.manifest(run_id).relative_to(layout.root)} from a backup."
        for run_id in lost_runs(layout)
    ]


def notices(layout: Layout) -> list[str]:
    """The runs that have been deleted, and the copies that could not be replaced."""
    markers = map(stale_marker, (layout.current_database, layout.current_report))
    notes = [path.read_text("utf-8", "replace").strip() for path in markers if path.exists()]
    return lost_run_notices(layout) + [f"warning: {note}" for note in notes]
