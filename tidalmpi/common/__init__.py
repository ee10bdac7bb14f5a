"""What every layer shares: errors, constants, columns, and text as people write it."""
