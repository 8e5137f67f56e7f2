"""The public functions. They check a request, and hand it to the layers below."""
