//! The empty list of operations can be pushed once, before the entrypoint is chosen, and not in each.

use xpile_michelson::Prim;

use crate::graph::{Block, Graph, Op, Renaming, Step, Value};

/// A copy of the contract's code that does so, if that is likely to be smaller; with `on_trial`, if it may be.
pub fn hold_operations(graph: &mut Graph, code: &Block, on_trial: bool) -> Option<Block> {
    let empty = graph.no_operations();
    let dispatch = code.steps.iter().position(|step| step.op == Op::Branch(Prim::IF_LEFT))?;
    let mut paths = Paths::default();
    code.steps[dispatch].blocks.iter().for_each(|arm| paths.count(empty, arm));
    // A push takes four bytes. In its place, a path that sends something must fetch the list, and one that leaves a
    // changed field on top must put it under the list.
    if paths.silent == 0 || !on_trial && paths.silent <= 2 * paths.others {
        return None;
    }
    let (mut held, mut renaming) = (code.clone(), Renaming::default());
    renaming.add(&[empty], &[graph.like(empty)]);
    let mut rest = Block { params: Vec::new(), steps: held.steps.split_off(dispatch), results: held.results };
    renaming.apply_in(&mut rest);
    held.steps.push(Step::new(Op::Hold, vec![empty], vec![renaming.get(empty)]));
    held.steps.append(&mut rest.steps);
    Some(Block { results: rest.results, ..held })
}

/// The ways through the choice of an entrypoint, as far as they differ in their operations.
#[derive(Default)]
struct Paths {
    silent: usize,
    others: usize,
}

impl Paths {
    fn count(&mut self, empty: Value, arm: &Block) {
        match arm.steps.last() {
            _ if arm.results().contains(&empty) => self.silent += 1,
            Some(last) if last.op == Op::Branch(Prim::IF_LEFT) => {
                last.blocks.iter().for_each(|arm| self.count(empty, arm))
            }
            _ => self.others += 1,
        }
    }
}
