//! Gathers steps into trees, so that a value used once is computed right where its user needs it.

use rustc_hash::FxHashMap;
use xpile_michelson::Prim;

use crate::graph::{Block, Graph, Op, Step, Value};

/// The most operands that pile up while a tree runs, which keeps the stack within reach.
const MAX_WAITING: usize = 8;

/// A block as a list of trees.
pub struct Plan<'a> {
    pub block: &'a Block,
    pub statements: Vec<Tree<'a>>,
    /// The values from outside that it uses, in order.
    pub free: Vec<(Value, Usage)>,
    /// How often it uses each of its own values.
    pub own: Vec<(Value, u32)>,
}

pub struct Tree<'a> {
    pub step: &'a Step,
    /// A `PAIR` has one for each part of its comb.
    pub operands: Vec<Operand<'a>>,
    pub blocks: Vec<Plan<'a>>,
    /// The values from outside that its blocks use, in order.
    pub captured: Vec<(Value, Usage)>,
}

pub enum Operand<'a> {
    Value(Value),
    Tree(Tree<'a>),
}

#[derive(Clone, Copy, Default)]
pub struct Usage {
    /// All uses inside one conditional or loop count as one.
    pub count: u32,
    /// How many drops it takes to be rid of the value on every path, if each path moves it at its last use.
    pub drops: u32,
    /// It is handed on as a result, which costs nothing if it can stay where it is.
    pub handed_on: bool,
    /// Its one use is as an operand, not inside a block.
    direct: bool,
}

impl Usage {
    /// Whether copying it in the branches and dropping it once afterwards beats dropping it in each.
    pub fn is_better_kept(self) -> bool {
        self.drops > 1 && !self.handed_on
    }
}

impl<'a> Plan<'a> {
    pub fn new(graph: &Graph, block: &'a Block) -> Plan<'a> {
        let mut usage: FxHashMap<Value, Usage> = FxHashMap::default();
        let mut note = |value: Value, last: Usage| {
            if !graph.is_constant(value) {
                let entry = usage.entry(value).or_default();
                *entry = Usage { count: entry.count + 1, ..last };
            }
        };
        let mut trees = Vec::with_capacity(block.steps.len());
        for step in &block.steps {
            for (index, &input) in step.inputs.iter().enumerate() {
                let handed_on = index > 0 && matches!(step.op, Op::Loop(_));
                note(input, Usage { direct: true, handed_on, ..Usage::default() });
            }
            let blocks: Vec<Plan> = step.blocks.iter().map(|inner| Plan::new(graph, inner)).collect();
            let captured = captured(step, &blocks);
            for &(value, inside) in &captured {
                note(value, Usage { drops: if inside.is_better_kept() { 1 } else { inside.drops }, ..inside });
            }
            trees.push(Some(Tree { step, operands: Vec::new(), blocks, captured }));
        }
        for &result in block.results() {
            note(result, Usage { handed_on: true, ..Usage::default() });
        }
        let statements = Gatherer::new(block, trees, &usage).statements();
        let defined = block.params.iter().chain(block.steps.iter().flat_map(|step| &step.outputs));
        let own = defined.filter_map(|value| Some((*value, usage.remove(value)?.count))).collect();
        let mut free: Vec<_> = usage.into_iter().collect();
        free.sort_unstable_by_key(|(value, _)| *value);
        Plan { block, statements, free, own }
    }

    fn usage(&self, value: Value) -> Option<Usage> {
        self.free.binary_search_by_key(&value, |(value, _)| *value).ok().map(|index| self.free[index].1)
    }
}

fn captured(step: &Step, blocks: &[Plan]) -> Vec<(Value, Usage)> {
    let mut values: Vec<Value> = blocks.iter().flat_map(|plan| plan.free.iter().map(|(value, _)| *value)).collect();
    values.sort_unstable();
    values.dedup();
    let summary = |value| {
        let mut total = Usage::default();
        if matches!(step.op, Op::Loop(_)) {
            return (value, Usage { drops: 1, ..total });
        }
        for plan in blocks.iter().filter(|plan| plan.block.results.is_some()) {
            let usage = plan.usage(value);
            total.drops += usage.map_or(1, |usage| usage.drops);
            total.handed_on |= usage.is_some_and(|usage| usage.handed_on);
        }
        (value, total)
    };
    values.into_iter().map(summary).collect()
}

struct Gatherer<'a> {
    /// The steps that are not yet in a tree.
    loose: Vec<Option<Tree<'a>>>,
    /// The step of each value that has one use, as an operand.
    single: FxHashMap<Value, usize>,
    /// For each step, the last ordered step among itself and those that could join its tree.
    anchors: Vec<Option<usize>>,
    /// The loose steps that are ordered. Only the last may move down to its user.
    ordered: Vec<usize>,
}

impl<'a> Gatherer<'a> {
    fn new(block: &Block, loose: Vec<Option<Tree<'a>>>, usage: &FxHashMap<Value, Usage>) -> Self {
        let mut gatherer = Gatherer { loose, single: FxHashMap::default(), anchors: Vec::new(), ordered: Vec::new() };
        for (index, step) in block.steps.iter().enumerate() {
            let inherited = step.inputs.iter().filter_map(|input| gatherer.anchors[*gatherer.single.get(input)?]).max();
            gatherer.anchors.push(if step.ordered { Some(index) } else { inherited });
            gatherer.ordered.extend(step.ordered.then_some(index));
            // What only replaces the top of the stack on entry is best done at once.
            let opens = index == 0
                && step.inputs.len() == 1
                && step.blocks.is_empty()
                && block
                    .params
                    .first()
                    .is_some_and(|top| step.inputs[0] == *top && usage.get(top).is_some_and(|usage| usage.count == 1));
            if let [output] = step.outputs[..]
                && !opens
                && usage.get(&output).is_some_and(|usage| usage.count == 1 && usage.direct)
            {
                gatherer.single.insert(output, index);
            }
        }
        gatherer
    }

    fn statements(mut self) -> Vec<Tree<'a>> {
        let mut statements: Vec<Tree> = (0..self.loose.len()).rev().filter_map(|index| self.take(index, 0)).collect();
        statements.reverse();
        statements
    }

    /// `waiting` operands of enclosing trees lie on the stack while this one runs.
    fn take(&mut self, index: usize, waiting: usize) -> Option<Tree<'a>> {
        let mut tree = self.loose[index].take()?;
        if tree.step.ordered {
            self.ordered.pop();
        }
        let inputs = tree.step.inputs.iter().zip((0..tree.step.inputs.len()).rev());
        tree.operands = inputs.map(|(&input, earlier)| self.operand(input, waiting + earlier)).collect();
        let is_pair = |step: &Step| step.op == Op::Prim(Prim::PAIR);
        if is_pair(tree.step)
            && let Some(Operand::Tree(rest)) =
                tree.operands.pop_if(|last| matches!(last, Operand::Tree(rest) if is_pair(rest.step)))
        {
            tree.operands.extend(rest.operands);
        }
        Some(tree)
    }

    fn operand(&mut self, value: Value, waiting: usize) -> Operand<'a> {
        let movable = |&index: &usize| self.anchors[index].is_none_or(|anchor| self.ordered.last() == Some(&anchor));
        let index = self.single.get(&value).copied().filter(|index| waiting <= MAX_WAITING && movable(index));
        index.and_then(|index| self.take(index, waiting)).map_or(Operand::Value(value), Operand::Tree)
    }
}

impl Operand<'_> {
    /// How often evaluating this uses `value`, looking at no more than `budget` nodes.
    pub fn uses(&self, value: Value, budget: &mut usize) -> u32 {
        *budget = budget.saturating_sub(1);
        match self {
            Operand::Value(own) => u32::from(*own == value),
            Operand::Tree(_) if *budget == 0 => 0,
            Operand::Tree(tree) => {
                let inside = tree.captured.binary_search_by_key(&value, |(value, _)| *value).is_ok();
                u32::from(inside) + tree.operands.iter().map(|operand| operand.uses(value, budget)).sum::<u32>()
            }
        }
    }
}
