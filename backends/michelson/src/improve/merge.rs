//! Work that both arms of a conditional do is done once, before or after it.

use rustc_hash::FxHashSet;

use crate::graph::{Block, Graph, Op, Renaming, Step, Uses, Value};

/// How many steps at the start of an arm are searched.
const WINDOW: usize = 16;

/// Gives whether anything moved.
pub fn merge(graph: &mut Graph, block: &mut Block) -> bool {
    let uses = Uses::of(block);
    let mut pass = Merger { graph, uses, shared: FxHashSet::default(), changed: false };
    pass.block(block);
    pass.changed
}

struct Merger<'a> {
    graph: &'a mut Graph,
    uses: Uses,
    /// Values that gained uses since those were counted.
    shared: FxHashSet<Value>,
    changed: bool,
}

impl Merger<'_> {
    fn block(&mut self, block: &mut Block) {
        for mut step in std::mem::take(&mut block.steps) {
            step.blocks.iter_mut().for_each(|inner| self.block(inner));
            let mut tail = Vec::new();
            if let (Op::Branch(_), [first, second]) = (&step.op, step.blocks.as_mut_slice())
                && first.results.is_some()
                && second.results.is_some()
            {
                block.steps.extend(self.heads(first, second));
                for index in 0..step.outputs.len() {
                    tail.extend(std::iter::from_fn(|| self.last_step(first, second, &mut step.outputs, index)));
                }
                step.inherit_order();
            }
            block.steps.push(step);
            block.steps.extend(tail.into_iter().rev());
        }
    }

    /// Takes out the steps that both arms start with, if that saves more than it costs to keep their values.
    fn heads(&mut self, first: &mut Block, second: &mut Block) -> Vec<Step> {
        let mut renaming = Renaming::default();
        let mut pairs: Vec<(usize, usize)> = Vec::new();
        let mut is_blocked = false;
        // A match uses no value that only the first arm has, since the second cannot name one.
        for (index, model) in first.steps.iter().enumerate().take(WINDOW) {
            let is_taken = |at: usize| pairs.iter().any(|&(_, taken)| taken == at);
            let candidates = second.steps.iter().enumerate().take(WINDOW).filter(|&(at, _)| !is_taken(at));
            let limit = if !model.ordered { WINDOW } else { usize::from(!is_blocked) };
            let mut candidates = candidates.filter(|(_, step)| step.ordered == model.ordered).take(limit);
            match candidates.find(|(_, step)| renaming.matches(self.graph, step, model)) {
                Some((at, step)) => {
                    renaming.add(&step.outputs, &model.outputs);
                    pairs.push((index, at));
                }
                None => is_blocked |= model.ordered,
            }
        }
        let mut inner_uses = Vec::new();
        pairs.iter().for_each(|&(index, _)| first.steps[index].each_use(&mut |value| inner_uses.push(value)));
        let outlives =
            |output: &&Value| inner_uses.iter().filter(|used| used == output).count() < self.uses.count(**output);
        let kept = pairs.iter().flat_map(|&(index, _)| &first.steps[index].outputs).filter(outlives).count();
        let saved: usize = pairs.iter().map(|&(index, _)| self.graph.step_size(&first.steps[index])).sum();
        if saved <= 8 * kept {
            return Vec::new();
        }
        self.changed = true;
        // The trials above also renamed the values inside steps that stay.
        let mut renaming = Renaming::default();
        pairs.iter().for_each(|&(index, at)| renaming.add(&second.steps[at].outputs, &first.steps[index].outputs));
        let mut places = 0..;
        second.steps.retain(|_| places.next().is_some_and(|at| pairs.iter().all(|&(_, taken)| taken != at)));
        renaming.apply_in(second);
        let mut places = 0..;
        let is_hoisted = |_: &mut Step| places.next().is_some_and(|at| pairs.iter().any(|&(index, _)| index == at));
        let hoisted: Vec<Step> = first.steps.extract_if(.., is_hoisted).collect();
        self.shared.extend(hoisted.iter().flat_map(|step| &step.outputs));
        hoisted
    }

    /// Takes out the step that makes output `index` in both arms, if the two differ in one input only. That input
    /// becomes the output.
    fn last_step(
        &mut self,
        first: &mut Block,
        second: &mut Block,
        outputs: &mut [Value],
        index: usize,
    ) -> Option<Step> {
        let maker = |arm: &Block| {
            let end =
                *arm.results().get(index).filter(|&&end| self.uses.count(end) == 1 && !self.shared.contains(&end))?;
            let is_movable = |step: &Step| step.outputs == [end] && !step.ordered && step.blocks.is_empty();
            arm.steps.iter().rposition(is_movable)
        };
        let places = [maker(first)?, maker(second)?];
        let (one, other) = (&first.steps[places[0]], &second.steps[places[1]]);
        if one.op != other.op || one.inputs.len() != other.inputs.len() {
            return None;
        }
        let mut differing = (0..one.inputs.len()).filter(|&at| one.inputs[at] != other.inputs[at]);
        let at = differing.next().filter(|&at| self.graph.ty(one.inputs[at]) == self.graph.ty(other.inputs[at]))?;
        // An operand that was used up in the arms must now outlast the conditional.
        let is_free = |(place, &input): (usize, &Value)| place == at || self.graph.is_copyable(input);
        if differing.next().is_some() || !one.inputs.iter().enumerate().all(is_free) {
            return None;
        }
        let (mut step, other) = (first.steps.remove(places[0]), second.steps.remove(places[1]));
        for (arm, input) in [(first, step.inputs[at]), (second, other.inputs[at])] {
            arm.results.iter_mut().for_each(|results| results[index] = input);
        }
        step.inputs[at] = self.graph.like(step.inputs[at]);
        step.outputs[0] = std::mem::replace(&mut outputs[index], step.inputs[at]);
        self.changed = true;
        Some(step)
    }
}
