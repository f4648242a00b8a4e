"""What a check concluded."""

from dataclasses import dataclass, field, replace

from creditstress.errors import place
from creditstress.settings.intake import Waiver

MOST_FINDINGS = 500


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    blocking: bool


@dataclass(frozen=True)
class Finding:
    """`author` and `reason` are those of the waiver that accepts it, if any."""

    message: str
    file: str | None = None
    sheet: str | None = None
    row: int | None = None
    author: str | None = None
    reason: str | None = None

    def __str__(self) -> str:
        where = place(self.file, self.sheet, self.row)
        return f"{where}: {self.message}" if where else self.message


@dataclass(frozen=True)
class Verdict:
    """`findings` describes the first of the `failures`."""

    asset: str
    check: str
    description: str
    blocking: bool
    examined: int
    failures: int = 0
    waived: int = 0
    findings: list[Finding] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def refuses(self) -> bool:
        return self.blocking and not self.passed

    @property
    def stands(self) -> bool:
        """It failed, and waivers do not cover all of it."""
        return self.failures > self.waived


def judge(
    asset: str, check: Check, examined: int, findings: list[Finding], failures: int | None = None
) -> Verdict:
    count = len(findings) if failures is None else failures
    kept = findings[:MOST_FINDINGS]
    return Verdict(asset, check.name, check.description, check.blocking, examined, count, 0, kept)


def waive(verdict: Verdict, waivers: tuple[Waiver, ...]) -> Verdict:
    mine = [waiver for waiver in waivers if waiver.check == verdict.check]
    if verdict.blocking or not mine:
        return verdict

    def signed(finding: Finding) -> Finding:
        for waiver in mine:
            if (waiver.containing or "") in str(finding):
                return replace(finding, author=waiver.author, reason=waiver.reason)
        return finding

    findings = [signed(finding) for finding in verdict.findings]
    wholesale = any(waiver.containing is None for waiver in mine)
    waived = verdict.failures if wholesale else sum(f.author is not None for f in findings)
    return replace(verdict, findings=findings, waived=waived)
