"""Pictures, drawn with matplotlib. Figures are made without pyplot, so that no screen is needed."""
