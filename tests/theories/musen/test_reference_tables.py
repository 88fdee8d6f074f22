"""The committed tables are what their tool makes."""

import numpy as np
import pytest

from tools.make_musen_tables import COLUMNS, YEARS, rows


@pytest.mark.parametrize("case", YEARS)
def test_the_tool_makes_the_table_again(reference, case):
    kept = reference(f"{case}.csv")
    assert tuple(kept[0]) == COLUMNS
    old, new = np.array([list(row.values()) for row in kept]), np.array(list(rows(case)))
    assert new[:, :2].tolist() == old[:, :2].tolist()
    # Another processor may round the last of the ten decimals the other way.
    assert new[:, 2:].astype(float) == pytest.approx(old[:, 2:].astype(float), abs=1.5e-10, rel=0)
