//! A bounded evaluator for Python.
