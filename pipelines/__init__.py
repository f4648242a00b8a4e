"""Running the graph: Dagster definitions, the refresh, the audit and the command line."""

import os

# Set before the libraries load. Nothing is sent anywhere, and sums are not split over threads,
# whose number would change their last digits.
os.environ.update(
    DAGSTER_DISABLE_TELEMETRY="1",
    GX_ANALYTICS_ENABLED="false",
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    MKL_NUM_THREADS="1",
)
