"""Bytes to rows and back, as text or workbooks. Nothing here knows of pooling."""
