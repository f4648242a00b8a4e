"""What changed since the release before."""

from creditstress.release import Release


def in_brief(release: Release) -> list[tuple[str, str]]:
    if previous := release.manifest["previous_release"]:
        return [("Previous release:", f"{previous}.")]
    return [("First release.", "There is nothing to compare it with.")]
