//! What a run of shuffles does to the stack, and the shortest code found that does it.

use std::rc::Rc;

use crate::{Code, Instr, Move, Piece, Shuffle, Tag};

/// What reaches deeper is left alone, since planning takes time with the square of the depth.
const MAX_DEPTH: usize = 160;

#[derive(Clone, Copy, PartialEq)]
pub enum Item {
    /// By its depth at the start.
    Slot(usize),
    Pushed(usize),
    /// A result of the instruction between two runs.
    Result(usize),
}

pub struct Effect {
    /// How many slots it reaches.
    pub slots: usize,
    /// What it leaves in their place, the top first.
    pub left: Vec<Item>,
    pushes: Vec<Rc<Piece>>,
    dropped: Vec<(Item, Tag)>,
}

pub fn is_shuffle(instr: &Instr) -> bool {
    match instr {
        Instr::Dup(depth) | Instr::Dig(depth) | Instr::Dug(depth) => *depth <= MAX_DEPTH,
        _ => matches!(instr, Instr::Drop(_) | Instr::Push(_)),
    }
}

impl Effect {
    pub fn of(run: &[Instr]) -> Effect {
        let mut effect = Effect { slots: 0, left: Vec::with_capacity(24), pushes: Vec::new(), dropped: Vec::new() };
        effect.add(run);
        effect
    }

    pub fn add(&mut self, run: &[Instr]) {
        for instr in run {
            match instr {
                Instr::Dup(depth) => {
                    let item = self.top(depth + 1)[*depth];
                    self.left.insert(0, item);
                }
                Instr::Dig(depth) => self.top(depth + 1).rotate_right(1),
                Instr::Dug(depth) => self.top(depth + 1).rotate_left(1),
                Instr::Drop(tag) => {
                    self.top(1);
                    self.dropped.push((self.left.remove(0), *tag));
                }
                Instr::Push(piece) => {
                    let known = self.pushes.iter().position(|other| piece.copyable && other == piece);
                    self.left.insert(0, Item::Pushed(known.unwrap_or(self.pushes.len())));
                    self.pushes.extend(known.is_none().then(|| piece.clone()));
                }
                _ => {}
            }
        }
    }

    /// The top `count` items.
    pub fn top(&mut self, count: usize) -> &mut [Item] {
        while self.left.len() < count {
            self.left.push(Item::Slot(self.slots));
            self.slots += 1;
        }
        &mut self.left[..count]
    }

    /// The slots that it reaches, as they are at the start.
    pub fn start(&self) -> Vec<Item> {
        (0..self.slots).map(Item::Slot).collect()
    }

    /// Code from one stack to another, both given top first. It drops only what the runs drop, since only the types
    /// of those are known.
    pub fn code(&self, from: &[Item], to: &[Item]) -> Option<Code> {
        let number = |item: &Item| match (from.iter().position(|slot| slot == item), item) {
            (Some(depth), _) => Some(from.len() - 1 - depth),
            (None, Item::Pushed(index)) => Some(from.len() + index),
            (None, _) => None,
        };
        let mut target = Vec::with_capacity(to.len());
        for item in to.iter().rev() {
            target.push(number(item)?);
        }
        let pushes: Vec<usize> = self.pushes.iter().map(|piece| piece.size()).collect();
        let tag = |slot| self.dropped.iter().find(|(dropped, _)| number(dropped) == Some(slot)).map(|(_, tag)| *tag);
        let instr = |step| match step {
            Move::Dup(depth) => Some(Instr::Dup(depth)),
            Move::Dig(depth) => Some(Instr::Dig(depth)),
            Move::Dug(depth) => Some(Instr::Dug(depth)),
            Move::Drop(slot) => tag(slot).map(Instr::Drop),
            Move::Push(item) => self.pushes.get(item - from.len()).cloned().map(Instr::Push),
        };
        Shuffle { slots: from.len(), target: &target, pushes: &pushes }.plan().into_iter().map(instr).collect()
    }
}
