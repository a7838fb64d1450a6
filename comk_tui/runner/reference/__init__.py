"""What each key of an experiment means. The editor and the manual both come from here."""
