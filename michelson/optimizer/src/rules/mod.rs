//! The rewrite rules. Each changes one sequence, without looking inside its blocks unless it says so.

mod branches;
mod combs;
mod shuffles;
mod slide;
#[cfg(test)]
mod tests;

use crate::{Code, Instr};
pub use shuffles::mirrored_test;

/// Gives whether it changed anything. A change never makes the code larger.
type Rule = fn(&mut Code) -> bool;

/// The rules that bring shuffles together, and then those that shorten them.
const JOINING: [Rule; 3] = [branches::merge_tails, branches::merge_heads, combs::cancel];
const SHORTENING: [Rule; 2] = [shuffles::shorten, slide::slide];

/// How often the rules are tried on one sequence. Later rounds find next to nothing.
const ROUNDS: usize = 3;
/// A longer sequence is rewritten in parts, so that each change moves a bounded amount of code.
const MAX_SEQUENCE: usize = 512;

/// Applies every rule, from the innermost blocks outwards.
pub fn optimize(code: &mut Code) {
    for instr in code.iter_mut() {
        match instr {
            Instr::If(_, _, arms) => arms.iter_mut().for_each(optimize),
            Instr::Loop(_, _, body) => optimize(body),
            _ => {}
        }
    }
    if code.len() <= MAX_SEQUENCE {
        return rewrite(code);
    }
    let mut rest = std::mem::take(code).into_iter();
    while rest.len() > 0 {
        let mut part = rest.by_ref().take(MAX_SEQUENCE).collect();
        rewrite(&mut part);
        code.append(&mut part);
    }
}

fn rewrite(code: &mut Code) {
    let mut apply = |rules: &[Rule]| rules.iter().filter(|rule| rule(code)).count() > 0;
    apply(&JOINING);
    for _ in 0..ROUNDS {
        if !(apply(&SHORTENING) && apply(&JOINING)) {
            break;
        }
    }
}
