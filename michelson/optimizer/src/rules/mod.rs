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
pub type Rule = fn(&mut Code) -> bool;

pub const RULES: &[(&str, Rule)] = &[
    ("merge the tails of branches", branches::merge_tails),
    ("shorten shuffles", shuffles::shorten),
    ("slide shuffles past instructions", slide::slide),
    ("cancel pairing and unpairing", combs::cancel),
    ("merge the heads of branches", branches::merge_heads),
];

/// How often the rules are tried on one sequence. Later rounds find next to nothing.
const ROUNDS: usize = 4;

/// Applies every rule, from the innermost blocks outwards.
pub fn optimize(code: &mut Code) {
    for instr in code.iter_mut() {
        match instr {
            Instr::If(_, _, arms) => arms.iter_mut().for_each(optimize),
            Instr::Loop(_, _, body) => optimize(body),
            _ => {}
        }
    }
    for _ in 0..ROUNDS {
        if !RULES.iter().fold(false, |changed, (_, rule)| rule(code) | changed) {
            break;
        }
    }
}
