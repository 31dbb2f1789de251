//! Writes the IR as SmartPy.
