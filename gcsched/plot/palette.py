"""The colours of the charts and the page. Blue and vermilion stay apart for colour-blind readers."""

ON_TIME = ("#3b7dbf", "#8dbbe3")  # Two shades, which alternate from one order to the next on a machine.
LATE = "#d1451b"
SETUP = "#4a5160"
BREAK = "#e3e6ea"
HATCH = "#a9b0ba"
OUTAGE = "#5b2a86"
PALLETS = "#2f8f6b"
CHANGED = "#f2b705"
INK = "#1d2430"
