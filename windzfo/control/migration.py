"""A supervisor's state as an earlier release saved it, under today's names."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from .accounts import Accounts


def migrated(state: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Releases up to 1.2 kept the totals under other names, and had no limits on power, so the
    setpoints were what the controller had wished. What they lacked starts afresh."""
    renamed = {f"_accounts.{key}": f"_{key}" for key in Accounts.stored} | {"_wished": "_setpoints"}
    return {new: state[old] for new, old in renamed.items() if old in state} | dict(state)
