"""Tables as people save them: CSV and xlsx, in many spellings."""
