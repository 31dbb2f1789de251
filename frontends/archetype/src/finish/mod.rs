//! What can be checked and settled only once all the code is in the IR.

mod asset_operands;
mod effects;
mod field_order;
mod initial;
mod inlined_calls;
pub mod rationals;
pub mod returns;
mod view_arguments;

use xpile_ir::{Contract, Diagnostic};

/// Gives the errors that it finds.
pub fn contract(contract: &mut Contract, is_old: bool, warnings: &mut Vec<Diagnostic>) -> Vec<Diagnostic> {
    if let Err(cycle) = xpile_passes::declaration_order(contract) {
        return cycle.into();
    }
    let mut errors = initial::settle(contract, is_old, warnings);
    errors.extend(effects::check(contract, warnings));
    errors.extend(asset_operands::check(contract, warnings));
    errors.extend(inlined_calls::settle(contract));
    warnings.extend(view_arguments::warnings(contract));
    if errors.is_empty() {
        field_order::settle(contract);
        rationals::fold(contract);
    }
    errors
}
