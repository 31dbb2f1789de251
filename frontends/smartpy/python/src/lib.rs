//! A guarded parser and a bounded evaluator for Python.

mod syntax;

pub use syntax::{Syntax, parse};
