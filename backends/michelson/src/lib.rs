//! Compiles the IR to Michelson.
//!
//! Each unit of code is translated to a graph of named values, improved there, laid out on the stack, and then
//! rewritten by the optimiser.

mod compiler;
mod data;
mod graph;
mod improve;
mod outline;
mod schedule;
mod script;
mod sharing;
mod storage;
mod translate;

use xpile_ir::{Contract, Diagnostic};
use xpile_michelson::Node;
use xpile_passes::{call_directly, initial_storage, lower};

/// The most bytes in one operation, which an origination's script and storage must fit in.
const OPERATION_BYTES: usize = 32_768;

/// The contract's script, type-checked.
pub fn script(contract: &Contract, optimize: bool, warnings: &mut Vec<Diagnostic>) -> Result<Node, Vec<Diagnostic>> {
    let mut contract = contract.clone();
    if optimize {
        call_directly(&mut contract);
    }
    let contract = lowered(contract);
    let script = script::sections(&contract, optimize)?;
    let size = script.size();
    if size > OPERATION_BYTES {
        let message = format!("the script takes {size} bytes, and an operation holds at most {OPERATION_BYTES}");
        let help = "split the contract, or keep some of its code as lambdas in a big map";
        warnings.push(Diagnostic::warning(contract.span, message).help(help));
    }
    Ok(script)
}

/// The contract's initial storage.
pub fn storage(contract: &Contract, optimize: bool) -> Result<Node, Vec<Diagnostic>> {
    let contract = lowered(contract.clone());
    storage::initial(&contract, &initial_storage(&contract)?, optimize)
}

fn lowered(mut contract: Contract) -> Contract {
    lower::all(&mut contract);
    lower::builtins(&mut contract, |_| true);
    contract
}
