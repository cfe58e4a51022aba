"""What every floor above may use: the parts of a page, wording, files and the terminal."""
