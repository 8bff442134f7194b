"""Reading a supervisor's state that an earlier release saved."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from .accounts import Accounts


def migrated(state: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Return a saved state with its arrays also under the names that this release uses.

    A state from a release up to 1.2 has the running totals under other names. It knows no limits on
    power, so its setpoints are also the controller's own orders. Whatever it lacks starts afresh.
    """
    renamed = {f"_accounts.{key}": f"_{key}" for key in Accounts.stored} | {"_wished": "_setpoints"}
    return {new: state[old] for new, old in renamed.items() if old in state} | dict(state)
