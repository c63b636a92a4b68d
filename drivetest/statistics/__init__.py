"""From readings to shares of area, their intervals, and agreement with a prediction. All ours."""
