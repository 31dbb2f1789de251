//! Reads SmartPy, modern and legacy, into the IR.
