//! A large constant with several uses is pushed once, and copied from the stack.

use rustc_hash::FxHashMap;

use crate::graph::{Block, Graph, Op, Renaming, Step, Value};

/// The bytes that sharing must save, since each call that passes the push pays for it.
const MIN_SAVING: usize = 6;

pub fn hold_constants(graph: &mut Graph, block: &mut Block) {
    let mut totals = Counts::default();
    block.each_step(&mut |step| {
        operands(step)
            .iter()
            .filter(|&&input| graph.is_constant(input))
            .for_each(|&input| *totals.entry(input).or_default() += 1)
    });
    totals.retain(|&constant, &mut uses| {
        let size = graph.fetch_size(constant);
        graph.is_copyable(constant) && size * uses >= size + 4 * uses + 6 + MIN_SAVING
    });
    if !totals.is_empty() {
        let mut constants: Vec<Value> = totals.keys().copied().collect();
        constants.sort_unstable();
        let held = Renaming(constants.into_iter().map(|constant| (constant, graph.like(constant))).collect());
        place(block, &totals, &held);
    }
}

type Counts = FxHashMap<Value, usize>;

/// The inputs that may be copies. What a loop carries needs a slot of its own anyway.
fn operands(step: &Step) -> &[Value] {
    if matches!(step.op, Op::Loop(_)) { &step.inputs[..1] } else { &step.inputs }
}

/// Pushes each constant in the innermost block that has all its uses. Gives the counts of the others.
fn place(block: &mut Block, totals: &Counts, held: &Renaming) -> Counts {
    let mut counts = Counts::default();
    let mut first_uses: Vec<(usize, Value)> = Vec::new();
    for (index, step) in block.steps.iter_mut().enumerate() {
        let count = operands(step).len();
        let own = step.inputs[..count].iter_mut().filter(|input| totals.contains_key(input));
        let mut found: Vec<(Value, usize)> = own.map(|input| (std::mem::replace(input, held.get(*input)), 1)).collect();
        found.extend(step.blocks.iter_mut().flat_map(|inner| place(inner, totals, held)));
        for (constant, uses) in found {
            let count = counts.entry(constant).or_default();
            first_uses.extend((*count == 0).then_some((index, constant)));
            *count += uses;
        }
    }
    first_uses.retain(|(_, constant)| counts.get(constant) == totals.get(constant));
    first_uses.sort_unstable();
    for &(index, constant) in first_uses.iter().rev() {
        counts.remove(&constant);
        // Before the block's first `UNPAIR`, it lies under the parts and is out of their way.
        let is_unpair = |step: &Step| step.op == Op::Prim(xpile_michelson::Prim::UNPAIR) || step.op == Op::Hold;
        let index = if block.steps[..index].iter().all(is_unpair) { 0 } else { index };
        block.steps.insert(index, Step::new(Op::Hold, vec![constant], vec![held.get(constant)]));
    }
    counts
}
