//! SmartPy's contract language: its tree, the reader of modules, type inference and lowering to the IR.

mod read;
pub mod tree;

pub use read::{Imports, ModuleSource, read_module};
