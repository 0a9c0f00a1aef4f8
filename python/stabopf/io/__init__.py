"""Readers and writers of case, study and result files."""
