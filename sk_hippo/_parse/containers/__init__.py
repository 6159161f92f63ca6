"""The containers that we read: arrays, lists, cells, tables and xarray."""
