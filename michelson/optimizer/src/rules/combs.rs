//! Pairs that are built only to be taken apart, and the reverse.

use xpile_michelson::Prim::{GET, PAIR, UNPAIR};

use crate::{Code, Instr};

/// `PAIR n ; UNPAIR n` does nothing, nor does the reverse; `UNPAIR ; DROP` is `CDR`, and `UNPAIR ; SWAP ; DROP` is `CAR`.
pub fn cancel(code: &mut Code) -> bool {
    if !code.iter().any(|instr| matches!(instr, Instr::Comb(UNPAIR, ..))) {
        return false;
    }
    let before = code.len();
    let mut kept = Code::with_capacity(before);
    for instr in code.drain(..) {
        kept.push(instr);
        let (length, replacement) = match kept[..] {
            [.., Instr::Comb(PAIR, built, _), Instr::Comb(UNPAIR, taken, _)]
            | [.., Instr::Comb(UNPAIR, taken, _), Instr::Comb(PAIR, built, _)]
                if built == taken =>
            {
                (2, None)
            }
            [.., Instr::Comb(UNPAIR, 2, pair), Instr::Drop(_)] => (2, Some(Instr::Comb(GET, 2, pair))),
            [.., Instr::Comb(UNPAIR, 2, pair), Instr::Dig(1) | Instr::Dug(1), Instr::Drop(_)] => {
                (3, Some(Instr::Comb(GET, 1, pair)))
            }
            _ => continue,
        };
        kept.splice(kept.len() - length.., replacement);
    }
    *code = kept;
    code.len() < before
}
