"""What all figures share: the sheet, the algorithms' styles, and a swept key as an axis."""
