"""What data comes wrapped in: netCDF and HDF5, archives, and spreadsheets. No instrument is known here."""
