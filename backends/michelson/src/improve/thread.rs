//! A conditional on the result of another moves into that one's arms, where most of them know which way it goes.

use xpile_michelson::Prim;

use super::branches::literal_side;
use crate::graph::{Block, Graph, Op, Renaming, Step, Uses, Value};

/// The deepest nest of conditionals that is looked into.
const MAX_DEPTH: usize = 6;

/// Gives whether anything moved. Simplification then removes the arms that cannot run.
pub fn thread(graph: &mut Graph, block: &mut Block) -> bool {
    let uses = Uses::of(block);
    let mut pass = Threader { graph, uses, changed: false };
    pass.block(block);
    pass.changed
}

struct Threader<'a> {
    graph: &'a mut Graph,
    uses: Uses,
    changed: bool,
}

/// What the paths through a conditional know of one of its outputs.
#[derive(Default)]
struct Outcomes {
    /// How many take each arm of a conditional on it.
    known: [usize; 2],
    unknown: usize,
    /// The bytes spent on making the known ones.
    wrapping: usize,
}

impl Threader<'_> {
    fn block(&mut self, block: &mut Block) {
        // A step that was just filled holds arms that are about to go, and would be misjudged.
        let mut is_filled = false;
        for mut step in std::mem::take(&mut block.steps) {
            step.blocks.iter_mut().for_each(|inner| self.block(inner));
            match block.steps.last_mut() {
                Some(source) if !is_filled && self.pays(source, &step) => {
                    self.fill(source, &step, 0);
                    (is_filled, self.changed) = (true, true);
                }
                _ => {
                    block.steps.push(step);
                    is_filled = false;
                }
            }
        }
    }

    fn pays(&mut self, source: &Step, user: &Step) -> bool {
        let (Op::Branch(_), Some(&subject)) = (&user.op, user.inputs.first()) else { return false };
        let mut found = Outcomes::default();
        if !decides(source, subject) || user.diverges() || self.uses.count(subject) != 1 {
            return false;
        }
        self.outcomes(source, subject, &mut found, 0);
        if found.known == [0, 0] {
            return false;
        }
        let sizes = [0, 1].map(|side| self.graph.block_size(&user.blocks[side]) + 2 * user.outputs.len());
        let after =
            12 * found.unknown + (0..2).map(|side| (found.known[side] + found.unknown) * sizes[side]).sum::<usize>();
        after < 12 + sizes[0] + sizes[1] + found.wrapping
    }

    fn outcomes(&mut self, source: &Step, subject: Value, found: &mut Outcomes, depth: usize) {
        let Some(index) = source.outputs.iter().position(|&output| output == subject) else { return };
        for arm in &source.blocks {
            let Some(&end) = arm.results().get(index) else { continue };
            let maker = arm.steps.iter().rfind(|step| step.outputs == [end]).map(|step| &step.op);
            let (side, wrapping) = match (self.graph.as_literal(end).map(literal_side), maker, arm.steps.last()) {
                (Some(side), ..) => (side, self.graph.fetch_size(end)),
                (_, Some(Op::Prim(Prim::LEFT | Prim::CONS)), _) => (0, 2),
                (_, Some(Op::Prim(Prim::SOME | Prim::RIGHT)), _) => (1, 2),
                (.., Some(last)) if depth < MAX_DEPTH && decides(last, end) => {
                    self.outcomes(last, end, found, depth + 1);
                    continue;
                }
                _ => {
                    found.unknown += 1;
                    continue;
                }
            };
            found.known[side] += 1;
            found.wrapping += wrapping;
        }
    }

    /// Ends each path through `source` with a copy of `user`, whose outputs become those of `source`.
    fn fill(&mut self, source: &mut Step, user: &Step, depth: usize) {
        for arm in &mut source.blocks {
            let Some(results) = &mut arm.results else { continue };
            let mut renaming = Renaming::default();
            renaming.add(&source.outputs, results);
            let copy = renaming.copy(self.graph, user);
            results.extend(&copy.outputs);
            match arm.steps.last_mut() {
                Some(last) if depth < MAX_DEPTH && decides(last, copy.inputs[0]) => self.fill(last, &copy, depth + 1),
                _ => arm.steps.push(copy),
            }
        }
        source.outputs.extend(&user.outputs);
        source.ordered |= user.ordered;
    }
}

/// Whether `step` is a conditional with two ways to `value`.
fn decides(step: &Step, value: Value) -> bool {
    matches!(step.op, Op::Branch(_))
        && step.outputs.contains(&value)
        && step.blocks.iter().all(|arm| arm.results.is_some())
}
