"""Workbooks (xlsx, xlsm, xlsb, xls, ods); `opening` chooses the reader."""
