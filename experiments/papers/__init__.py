"""Every claim, printed number and figure of the five papers, made anew."""
