"""Reports, each one HTML file that opens offline."""
