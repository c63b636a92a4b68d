"""Planning criteria of ITU-R BT.1368: system modes, link budgets and protection ratios.

`systems.service_mode` builds a mode; `budget.Receiver` and `planning.planning_field` give its
field strengths, `moving.speed_limits` its speeds and `protection.protection_ratio` its ratios.
`channels.raster_channel` turns a channel number into a frequency.
"""
