"""The scanners: which quotes make up each signal, and what the kernel found."""
