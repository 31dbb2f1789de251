//! The part of simplification that is about turning lists around, which `ITER { CONS }` does.

use xpile_michelson::{Node, Prim};

use super::simplify::Simplifier;
use crate::graph::{Op, Step, Value};

/// The most elements that are moved one by one in place of a loop.
const MAX_UNROLLED: usize = 8;

/// What the step walks and the list that it puts the elements on, if that is all it does.
fn as_reversal(step: &Step) -> Option<(Value, Value)> {
    let (Op::Loop(Prim::ITER), &[source, onto], [body]) = (&step.op, &step.inputs[..], &step.blocks[..]) else {
        return None;
    };
    let [cons] = body.steps.as_slice() else { return None };
    (cons.op == Op::Prim(Prim::CONS) && cons.inputs == body.params && cons.outputs == body.results())
        .then_some((source, onto))
}

impl Simplifier<'_> {
    fn is_empty(&self, list: Value) -> bool {
        self.graph.as_literal(list).and_then(Node::as_seq).is_some_and(<[Node]>::is_empty)
    }

    /// The result of a loop that turns a list around, if the loop is not needed for it.
    pub(super) fn fold_reversal(&mut self, step: &Step) -> Option<Value> {
        let (source, onto) = as_reversal(step).filter(|&(source, _)| self.graph.is_copyable(source))?;
        let ty = self.graph.ty(onto);
        if self.is_empty(onto) {
            match self.reversals.get(&source) {
                Some(&original) if self.graph.ty(original) == ty => return Some(original),
                _ => self.reversals.insert(step.outputs[0], source),
            };
        }
        let (mut heads, mut rest) = (Vec::new(), source);
        while let Some([head, tail, _]) = self.made_by(rest, Prim::CONS).filter(|_| heads.len() < MAX_UNROLLED) {
            heads.push(head);
            rest = tail;
        }
        self.is_empty(rest)
            .then(|| heads.into_iter().fold(onto, |tail, head| self.apply(Op::Prim(Prim::CONS), &[head, tail], ty)))
    }
}
