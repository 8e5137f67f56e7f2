"""The whole day in a browser: forms and display over the same functions as the command line."""
