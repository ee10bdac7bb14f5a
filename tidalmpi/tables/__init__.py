"""What people save: text, units, and the formats that declare themselves."""
