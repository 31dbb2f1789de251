//! Code that both arms of a conditional share is written once, outside it.

use xpile_michelson::Prim;

use crate::code::fails;
use crate::{Code, Instr, size};

/// `IF { A ; X } { B ; X }` is `IF { A } { B } ; X`, and `IF {} {}` only drops its condition.
pub fn merge_tails(code: &mut Code) -> bool {
    let mut changed = false;
    let mut index = 0;
    while let Some(instr) = code.get_mut(index) {
        index += 1;
        let Instr::If(prim, subject, [first, second]) = instr else { continue };
        if fails(first) || fails(second) {
            continue;
        }
        let mut shared = first.iter().rev().zip(second.iter().rev()).take_while(|(a, b)| a == b).count();
        // A cut through a run of drops can turn one `DROP n` into two.
        let saves = |shared: usize| {
            let [first_head, second_head] = [&*first, &*second].map(|arm| &arm[..arm.len() - shared]);
            size(first_head) + size(second_head) + size(&first[first_head.len()..]) <= size(first) + size(second)
        };
        let is_drop = |arm: &Code, at: usize| matches!(arm[arm.len() - at], Instr::Drop(_));
        while shared > 0 && is_drop(first, shared) && !saves(shared) {
            shared -= 1;
        }
        first.truncate(first.len() - shared);
        let tail = second.split_off(second.len() - shared);
        if *prim == Prim::IF && first.is_empty() && second.is_empty() {
            *instr = Instr::Drop(*subject);
            changed = true;
        }
        if shared > 0 {
            code.splice(index..index, tail);
            changed = true;
        }
    }
    changed
}

/// `IF { DIG n ; A } { DIG n ; B }` is `DIG n+1 ; SWAP ; IF { A } { B }`, and likewise for a copy or a push.
pub fn merge_heads(code: &mut Code) -> bool {
    let mut changed = false;
    let mut index = 0;
    while let Some(instr) = code.get_mut(index) {
        if let Instr::If(Prim::IF, _, [first, second]) = instr
            && let Some(head) = first.first().filter(|head| second.first() == Some(head) && size(&first[..1]) > 2)
            && let Some(outside) = match head {
                Instr::Dig(depth) => Some(Instr::Dig(depth + 1)),
                Instr::Dup(depth) => Some(Instr::Dup(depth + 1)),
                Instr::Push(_) => Some(head.clone()),
                _ => None,
            }
        {
            first.remove(0);
            second.remove(0);
            code.splice(index..index, [outside, Instr::Dig(1)]);
            changed = true;
        }
        index += 1;
    }
    changed
}
