"""Files and frames in; validated samples and counts out."""
