"""From a folder of files to a run file: what each file is, and what the data reveal of the settings."""
