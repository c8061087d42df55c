"""From any file or DataFrame to tables of cells, whatever they are about; start at `front`."""
