"""From the rows of an instrument's export to readings."""
