"""Users' CSV, spreadsheet and Lowestoft files, as tidy frames."""
