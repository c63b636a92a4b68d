"""Planning criteria of ITU-R BT.1368: system modes and link budgets."""
