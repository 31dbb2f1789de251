//! Writes the IR as SmartPy: `prepare` leaves only IR that SmartPy can say, `translate` turns that into a small
//! Python syntax tree, and `print` lays the tree out.

mod prepare;
mod print;
mod syntax;
mod translate;

use xpile_ir::{Contract, Diagnostic, Output};

/// A module that holds the contract, and a scenario that originates it.
pub fn write(contract: &Contract, warnings: &mut Vec<Diagnostic>) -> Result<Output, Vec<Diagnostic>> {
    let prepared = prepare::prepare(contract.clone(), warnings)?;
    let file = translate::file(&prepared)?;
    Ok(Output { text: print::print(&file), companions: Vec::new() })
}
