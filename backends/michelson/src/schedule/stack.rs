//! Copying, moving and dropping values.

use xpile_optimizer::{Instr, Move, Shuffle};

use super::{CopiedTicket, Scheduled, Scheduler};
use crate::graph::{Graph, Value};

impl Scheduler<'_> {
    pub(super) fn remaining(&self, value: Value) -> u32 {
        self.remaining.get(&value).copied().unwrap_or(0)
    }

    /// Counts more uses to come.
    pub(super) fn retain(&mut self, value: Value, uses: u32) {
        *self.remaining.entry(value).or_default() += uses;
    }

    /// Counts one use as done.
    pub(super) fn release(&mut self, value: Value) {
        if let Some(uses) = self.remaining.get_mut(&value) {
            *uses = uses.saturating_sub(1);
        }
    }

    pub(super) fn depth(&self, value: Value) -> Option<usize> {
        if self.graph.is_constant(value) { None } else { self.stack.iter().rev().position(|&slot| slot == value) }
    }

    pub(super) fn drop_top_junk(&mut self) {
        while let Some(&top) = self.stack.last().filter(|&&top| !self.doomed && self.remaining(top) == 0) {
            self.code.push(Instr::Drop(self.graph.ty(top)));
            self.stack.pop();
        }
    }

    /// Brings `value` or a copy to the top, and gives which. That has one use left.
    pub(super) fn fetch(&mut self, value: Value) -> Scheduled<Value> {
        match (self.depth(value), self.graph.push(value)) {
            (Some(depth), _) if self.remaining(value) <= 1 => {
                self.stack.remove(self.stack.len() - 1 - depth);
                self.stack.push(value);
                self.code.extend((depth > 0).then_some(Instr::Dig(depth)));
                return Ok(value);
            }
            (Some(depth), _) if self.graph.is_copyable(value) => self.code.push(Instr::Dup(depth)),
            (None, Some(piece)) => self.code.push(Instr::Push(piece)),
            _ => return Err(CopiedTicket(value)),
        }
        self.release(value);
        let copy = self.graph.like(value);
        self.retain(copy, 1);
        self.stack.push(copy);
        Ok(copy)
    }

    /// Uses each of `values` to fill the top of the stack, the last highest, and gives what they are there.
    pub(super) fn gather(&mut self, values: &[Value]) -> Scheduled<Vec<Value>> {
        values.iter().for_each(|&value| self.release(value));
        let is_taken = |slot: &Value| self.remaining(*slot) == 0 && values.contains(slot);
        let lowest = self.stack.iter().position(is_taken).unwrap_or(self.stack.len());
        let mut target = self.stack[..lowest].to_vec();
        let stays = |slot: &&Value| self.remaining(**slot) > 0 || self.doomed && !is_taken(slot);
        target.extend(self.stack[lowest..].iter().filter(stays));
        let base = target.len();
        target.extend(values);
        self.arrange(&target)?;
        let copies: Vec<Value> = values.iter().map(|&value| self.graph.like(value)).collect();
        copies.iter().for_each(|&copy| self.retain(copy, 1));
        self.stack.splice(base.., copies.iter().copied());
        Ok(copies)
    }

    /// Makes the stack exactly `target`. The caller renames any copy or constant in it.
    pub(super) fn arrange(&mut self, target: &[Value]) -> Scheduled {
        let route = Route::new(self.graph, &self.stack, target)?;
        for step in route.shuffle().plan() {
            let item = |item: usize| self.stack.get(item).or_else(|| route.constants.get(item - self.stack.len()));
            self.code.extend(match step {
                Move::Dup(depth) => Some(Instr::Dup(depth)),
                Move::Dig(depth) => Some(Instr::Dig(depth)),
                Move::Dug(depth) => Some(Instr::Dug(depth)),
                Move::Drop(dropped) => item(dropped).map(|&value| Instr::Drop(self.graph.ty(value))),
                Move::Push(pushed) => item(pushed).and_then(|&value| self.graph.push(value)).map(Instr::Push),
            });
        }
        self.stack = target.to_vec();
        Ok(())
    }
}

/// The way from one stack to another, in the optimiser's terms.
pub(super) struct Route {
    slots: usize,
    target: Vec<usize>,
    constants: Vec<Value>,
    pushes: Vec<usize>,
}

impl Route {
    pub(super) fn new(graph: &mut Graph, stack: &[Value], target: &[Value]) -> Scheduled<Route> {
        let mut route = Route { slots: stack.len(), target: Vec::new(), constants: Vec::new(), pushes: Vec::new() };
        for (place, &value) in target.iter().enumerate() {
            let copyable = graph.is_copyable(value);
            let item = if stack.get(place) == Some(&value) {
                place
            } else if let Some(piece) = graph.push(value) {
                let known = route.constants.iter().position(|&other| copyable && other == value);
                route.slots
                    + known.unwrap_or_else(|| {
                        route.constants.push(value);
                        route.pushes.push(piece.size());
                        route.constants.len() - 1
                    })
            } else {
                stack.iter().rposition(|&slot| slot == value).ok_or(CopiedTicket(value))?
            };
            if !copyable && route.target.contains(&item) {
                return Err(CopiedTicket(value));
            }
            route.target.push(item);
        }
        Ok(route)
    }

    fn shuffle(&self) -> Shuffle<'_> {
        Shuffle { slots: self.slots, target: &self.target, pushes: &self.pushes }
    }

    pub(super) fn cost(&self) -> usize {
        self.shuffle().cost(&self.shuffle().plan())
    }
}
