"""Signal processing: windows, spectra, covariances and contact. Arrays in, arrays out."""
