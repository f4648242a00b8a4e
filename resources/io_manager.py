"""Hands each step the content hashes that its inputs have in this very run."""

from typing import Protocol

import dagster as dg


class References(Protocol):
    def reference(self, asset: str) -> str | None: ...


class ReferenceIOManager(dg.IOManager):
    """Tables stay in the content store. "The latest materialization" would race between runs."""

    def __init__(self, run: References) -> None:
        self._run = run

    def handle_output(self, context: dg.OutputContext, obj: object) -> None:
        """The step has already stored its tables and journalled their hashes."""

    def load_input(self, context: dg.InputContext) -> str:
        asset = context.asset_key.to_user_string()
        if found := self._run.reference(asset):
            return found
        raise dg.Failure(f"{asset} is out of date and not part of this launch. Select it too.")
