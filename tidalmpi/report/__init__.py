"""What people read: status, forecasts, tables and plots."""
