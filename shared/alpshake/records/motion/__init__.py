"""From counts to ground motion: filters, peaks, response spectra and the noise test."""
