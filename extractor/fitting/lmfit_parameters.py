"""lmfit's Parameters, less one costly extra. A module of its own, so that lmfit is imported late."""

from typing import Any

import lmfit


class PlainParameters(lmfit.Parameters):
    """Makes no `uncertainties` variables: that takes as long as the refinement, for errors that are too small."""

    def create_uvars(self, covar: Any = None) -> dict[str, Any]:
        return {}
