"""An atlas's track record: the calls of past weeks, judged by what the values then did, and its past forecasts."""
