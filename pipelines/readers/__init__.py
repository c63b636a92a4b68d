"""Users' files, turned into the columns that the rest of the product knows."""
