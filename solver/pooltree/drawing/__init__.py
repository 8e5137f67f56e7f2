"""Trees, zones and plates as text, pictures and pages."""
