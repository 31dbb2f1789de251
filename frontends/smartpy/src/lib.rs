//! Reads SmartPy, modern and legacy, into the IR.
//!
//! A SmartPy file is a Python program. It runs in the bounded evaluator, with this crate as its `smartpy` module,
//! and leaves the contracts that it defines and originates as untyped trees. One of them is then compiled.

mod api;
mod choose;
mod convert;
mod host;
mod legacy;
mod modules;
mod object;
mod scenario;

use xpile_ir::{Contract, Diagnostic, FileId, Sources};
use xpile_python::Interpreter;

use crate::host::SmartPy;

/// Reads the contract called `contract`, or else the one that `file` is about.
pub fn read(
    sources: &mut Sources,
    file: FileId,
    contract: Option<&str>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Contract, Vec<Diagnostic>> {
    let mut py = Interpreter::new(SmartPy::new(file, contract), sources);
    scenario::run_file(&mut py);
    let contract = choose::compile_chosen(&mut py);
    warnings.append(&mut py.warnings);
    contract
}
