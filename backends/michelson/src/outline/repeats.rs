//! Finds runs of steps that are the same but for the values that they take.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};
use xpile_michelson::Prim;

use crate::graph::{Block, Constant, Graph, Op, Step, Ty, Value};

/// The most steps in a run, not counting those nested in them.
const MAX_RUN: usize = 32;

/// A step and those after it in its block.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub steps: &'a [Step],
    /// The number of each of `steps` in a walk of the whole unit, and then the first number after them.
    pub numbers: &'a [usize],
    /// A hash of each step's instructions and constants, which steps that are the same share.
    shapes: &'a [u64],
}

/// A run at one site.
#[derive(Clone)]
pub struct Occurrence<'a> {
    pub site: Site<'a>,
    /// The values from outside that it uses, in the order of their first use.
    pub free: Vec<Value>,
    /// Every value that it names, with its rank among them and its uses in the run.
    pub named: FxHashMap<Value, (usize, usize)>,
}

#[derive(PartialEq, Eq, Hash)]
enum Token<'a> {
    Op(&'a Op),
    Constant(Value),
    /// A value that was not named before.
    New(Ty),
    Named(usize),
    End(bool),
}

/// The steps of a block, with what [`Site`] needs of them.
pub struct Numbered<'a> {
    steps: &'a [Step],
    numbers: Vec<usize>,
    shapes: Vec<u64>,
}

impl Numbered<'_> {
    pub fn sites(&self) -> impl Iterator<Item = Site<'_>> {
        let site = |at| Site { steps: &self.steps[at..], numbers: &self.numbers[at..], shapes: &self.shapes[at..] };
        (0..self.steps.len()).map(site)
    }
}

/// Adds `block` and those inside it to `blocks`, and gives its shape.
pub fn number<'a>(graph: &Graph, block: &'a Block, next: &mut usize, blocks: &mut Vec<Numbered<'a>>) -> u64 {
    let hash_uses = |values: &[Value], hasher: &mut FxHasher| {
        values.iter().for_each(|&value| graph.is_constant(value).then_some(value).hash(hasher));
    };
    let (mut numbers, mut shapes) = (Vec::with_capacity(block.steps.len() + 1), Vec::with_capacity(block.steps.len()));
    for step in &block.steps {
        numbers.push(*next);
        *next += 1;
        let mut shape = FxHasher::default();
        (&step.op, step.inputs.first().map(|&input| graph.ty(input))).hash(&mut shape);
        hash_uses(&step.inputs, &mut shape);
        step.blocks.iter().for_each(|inner| number(graph, inner, next, blocks).hash(&mut shape));
        shapes.push(shape.finish());
    }
    numbers.push(*next);
    let mut shape = FxHasher::default();
    shapes.hash(&mut shape);
    hash_uses(block.results(), &mut shape);
    blocks.push(Numbered { steps: &block.steps, numbers, shapes });
    shape.finish()
}

/// Calls `found` with the length and the occurrences of each run that has several, in a fixed order.
pub fn each_repeat<'a>(graph: &Graph, sites: Vec<Site<'a>>, found: &mut impl FnMut(usize, &[Occurrence<'a>])) {
    let start = |site| Occurrence { site, free: Vec::new(), named: FxHashMap::default() };
    let mut pending = vec![(0, sites.into_iter().map(start).collect::<Vec<_>>())];
    while let Some((length, occurrences)) = pending.pop() {
        // Most steps differ at a glance, which saves spelling them out.
        for alike in grouped(occurrences, |occurrence| occurrence.site.shapes.get(length)) {
            let spelled = |occurrence: &mut Occurrence<'a>| {
                let (step, mut tokens) = (&occurrence.site.steps[length], Vec::new());
                (!step.diverges() && occurrence.spell(graph, step, &mut tokens)).then_some(tokens)
            };
            for mut same in grouped(alike, spelled) {
                // Of runs that overlap, the first stays.
                same.dedup_by(|later, earlier| {
                    (earlier.site.numbers[0]..earlier.site.numbers[length + 1]).contains(&later.site.numbers[0])
                });
                if same.len() < 2 {
                    continue;
                }
                found(length + 1, &same);
                pending.extend((length + 1 < MAX_RUN).then_some((length + 1, same)));
            }
        }
    }
}

/// The groups of two or more items with one key.
fn grouped<T, Key: Eq + Hash>(items: Vec<T>, mut key: impl FnMut(&mut T) -> Option<Key>) -> Vec<Vec<T>> {
    let (mut places, mut groups) = (FxHashMap::default(), Vec::<Vec<T>>::new());
    for mut item in items {
        let Some(key) = key(&mut item) else { continue };
        let place = *places.entry(key).or_insert(groups.len());
        match groups.get_mut(place) {
            Some(group) => group.push(item),
            None => groups.push(vec![item]),
        }
    }
    groups.retain(|group| group.len() > 1);
    groups
}

impl<'a> Occurrence<'a> {
    /// Adds a step to the run. Gives false if a lambda cannot hold it.
    fn spell(&mut self, graph: &Graph, step: &'a Step, tokens: &mut Vec<Token<'a>>) -> bool {
        tokens.push(Token::Op(&step.op));
        let names_itself = matches!(&step.op, Op::Inline(code, _) if code.any(&mut |node| node.is(Prim::SELF)));
        let mut is_fit = !names_itself && step.op != Op::Hold && self.spell_uses(graph, &step.inputs, tokens);
        for block in &step.blocks {
            self.spell_definitions(graph, &block.params, tokens);
            is_fit = is_fit
                && block.steps.iter().all(|inner| self.spell(graph, inner, tokens))
                && self.spell_uses(graph, block.results(), tokens);
            tokens.push(Token::End(block.results.is_some()));
        }
        self.spell_definitions(graph, &step.outputs, tokens);
        is_fit
    }

    fn spell_definitions(&mut self, graph: &Graph, values: &[Value], tokens: &mut Vec<Token>) {
        for &value in values {
            self.named.insert(value, (self.named.len(), 0));
            tokens.push(Token::New(graph.ty(value)));
        }
    }

    fn spell_uses(&mut self, graph: &Graph, values: &[Value], tokens: &mut Vec<Token>) -> bool {
        for &value in values {
            match (graph.constant(value), self.named.get_mut(&value)) {
                (Some(Constant::Ambient(instruction)), _) if instruction.is(Prim::SELF) => return false,
                (Some(_), _) => tokens.push(Token::Constant(value)),
                (None, Some((rank, uses))) => {
                    *uses += 1;
                    tokens.push(Token::Named(*rank));
                }
                // A lambda would use a ticket up even where the run does not.
                (None, None) if !graph.is_copyable(value) => return false,
                (None, None) => {
                    self.named.insert(value, (self.named.len(), 1));
                    self.free.push(value);
                    tokens.push(Token::New(graph.ty(value)));
                }
            }
        }
        tokens.push(Token::End(true));
        true
    }
}
