//! SmartPy's contract language: its tree, type inference and lowering to the IR.
