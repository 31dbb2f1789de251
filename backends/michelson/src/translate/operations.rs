//! The list of operations. It is built backwards, and turned around at run time only where its length is unknown.

use rustc_hash::FxHashMap;
use xpile_michelson::{Node, Prim};

use super::Translator;
use crate::graph::{Block, Op, Step, Value};

/// The most operations that wait on the stack to be put in their final order.
const MAX_WAITING: usize = 32;

/// What is known about lists while compiling.
#[derive(Default)]
pub struct Knowledge {
    /// The most elements of a list that is not a constant nor a `CONS`.
    longest: FxHashMap<Value, usize>,
    /// The list that each was made from by turning it around.
    originals: FxHashMap<Value, Value>,
}

impl Translator<'_, '_> {
    /// The elements put before a list, first first, and that list.
    fn unchained(&self, mut list: Value) -> (Vec<Value>, Value) {
        let mut elements = Vec::new();
        while let Some(&[head, tail]) = self.joined.get(&list) {
            elements.push(head);
            list = tail;
        }
        (elements, list)
    }

    fn longest(&self, list: Value) -> Option<usize> {
        let (elements, rest) = self.unchained(list);
        let literal = self.compiler.graph.as_literal(rest).and_then(Node::as_seq).map(<[Node]>::len);
        Some(elements.len() + literal.or(self.operations.longest.get(&rest).copied())?)
    }

    /// Notes that `chosen` is one of `options`.
    pub(super) fn note_choice(&mut self, chosen: Value, mut options: impl Iterator<Item = Value>) {
        if self.compiler.graph.types.prim(self.type_of(chosen)) == Prim::list
            && let Some(longest) = options.try_fold(0, |most: usize, option| Some(most.max(self.longest(option)?)))
        {
            self.operations.longest.insert(chosen, longest);
        }
    }

    pub(super) fn reversed(&mut self, list: Value) -> Value {
        let ty = self.type_of(list);
        let (elements, rest) = self.unchained(list);
        let original = self.operations.originals.get(&list).filter(|_| self.compiler.graph.is_copyable(list));
        match (original, self.longest(rest)) {
            (Some(&original), _) => return original,
            (None, Some(longest)) if elements.len() + longest < 2 => return list,
            (None, Some(0)) if elements.len() <= MAX_WAITING => {
                return elements.into_iter().fold(rest, |tail, head| self.prim(Prim::CONS, &[head, tail], ty));
            }
            _ => {}
        }
        let graph = &mut self.compiler.graph;
        let (empty, item) = (graph.empty(ty), graph.fresh(graph.types.arg(ty, 0)));
        let [before, after, turned] = [(); 3].map(|()| graph.fresh(ty));
        let steps = vec![Step::new(Op::Prim(Prim::CONS), vec![item, before], vec![after])];
        let body = Block { params: vec![item, before], steps, results: Some(vec![after]) };
        self.steps.push(Step::nested(Op::Loop(Prim::ITER), vec![list, empty], vec![turned], vec![body]));
        self.operations.originals.insert(turned, list);
        turned
    }
}
