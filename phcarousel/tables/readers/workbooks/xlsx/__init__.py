"""Excel's XML workbooks, xlsx and xlsm."""
