//! Pairs that are built only to be taken apart, and the reverse.

use xpile_michelson::Prim::{PAIR, UNPAIR};

use crate::{Code, Instr};

/// `PAIR n ; UNPAIR n` does nothing, nor does the reverse.
pub fn cancel(code: &mut Code) -> bool {
    let before = code.len();
    let mut kept = Code::with_capacity(before);
    for instr in code.drain(..) {
        match (kept.last(), &instr) {
            (Some(Instr::Comb(PAIR, built, _)), Instr::Comb(UNPAIR, taken, _))
            | (Some(Instr::Comb(UNPAIR, taken, _)), Instr::Comb(PAIR, built, _))
                if built == taken =>
            {
                kept.pop();
            }
            _ => kept.push(instr),
        }
    }
    *code = kept;
    code.len() < before
}
