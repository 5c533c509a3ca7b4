"""`qderive sweep`: from ranges and CSV files to points, and from results to tables and plots."""
