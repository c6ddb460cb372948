"""Planning the rest of a day that has changed: match the old plan's lines, settle the past, solve what remains."""
