"""Reading load files as operators and spreadsheets write them."""
