//! A run of instructions that only push, copy, move and drop is replaced by the shortest found to do the same.

use std::rc::Rc;

use xpile_michelson::Prim;

use crate::{Code, Instr, Move, Piece, Shuffle, Tag, size};

/// The most instructions that are looked at together, which keeps the time linear.
const MAX_RUN: usize = 128;

/// Also tries the operands of the instruction after the run the other way round, where that gives the same.
pub fn shorten(code: &mut Code) -> bool {
    let mut changed = false;
    let mut start = 0;
    while start < code.len() {
        let end = start + code[start..].iter().take(MAX_RUN).take_while(|instr| is_shuffle(instr)).count();
        let (run, after) = code[start..].split_at(end - start);
        let mirrored = mirrored(after);
        let is_shortest = match run {
            [] => true,
            [Instr::Dig(0) | Instr::Dug(0)] => false,
            [Instr::Dig(1) | Instr::Dug(1)] => mirrored.is_none(),
            [_] => true,
            _ => false,
        };
        if !is_shortest {
            let mut effect = Effect::of(run);
            let mut best = (effect.code(), None);
            if let Some(mirrored) = mirrored {
                effect.swap_top();
                let other = effect.code();
                if rank(&other) < rank(&best.0) {
                    best = (other, Some(mirrored));
                }
            }
            if rank(&best.0) < rank(run) {
                let (length, replaced) = (best.0.len(), best.1.as_ref().map_or(0, Vec::len));
                code.splice(start..end + replaced, best.0.into_iter().chain(best.1.into_iter().flatten()));
                start += length + 1;
                changed = true;
                continue;
            }
        }
        start = end + 1;
    }
    changed
}

fn rank(code: &[Instr]) -> (usize, usize) {
    (size(code), code.len())
}

fn is_shuffle(instr: &Instr) -> bool {
    matches!(instr, Instr::Dup(_) | Instr::Dig(_) | Instr::Dug(_) | Instr::Drop(_) | Instr::Push(_))
}

/// The start of `code`, rewritten for its two operands in the other order.
fn mirrored(code: &[Instr]) -> Option<Code> {
    use Prim::{ADD, AND, COMPARE, MUL, OR, XOR};
    match code {
        [Instr::Plain(prim @ (ADD | MUL), [a, b]), ..] => Some(vec![Instr::Plain(*prim, [*b, *a])]),
        // `AND` takes an `int` and a `nat` in that order only.
        [same @ Instr::Plain(AND | OR | XOR, [a, b]), ..] if a == b => Some(vec![same.clone()]),
        [compare @ Instr::Plain(COMPARE, _), Instr::Plain(test, tags), ..] => {
            Some(vec![compare.clone(), Instr::Plain(mirrored_test(*test)?, *tags)])
        }
        _ => None,
    }
}

/// The test of `-x` that is `test` of `x`.
pub fn mirrored_test(test: Prim) -> Option<Prim> {
    use Prim::{EQ, GE, GT, LE, LT, NEQ};
    [(EQ, EQ), (NEQ, NEQ), (LT, GT), (GT, LT), (LE, GE), (GE, LE)].iter().find(|pair| pair.0 == test).map(|pair| pair.1)
}

#[derive(Clone, Copy, PartialEq)]
enum Item {
    /// By its depth at the start.
    Slot(usize),
    Pushed(usize),
}

/// What a run does to the stack.
#[derive(Default)]
struct Effect {
    /// How many slots it reaches.
    slots: usize,
    /// What it leaves in their place, the top first.
    left: Vec<Item>,
    pushes: Vec<Rc<Piece>>,
    dropped: Vec<(Item, Tag)>,
}

impl Effect {
    fn of(run: &[Instr]) -> Effect {
        let mut effect = Effect::default();
        for instr in run {
            match instr {
                Instr::Dup(depth) => {
                    let item = effect.reach(*depth)[*depth];
                    effect.left.insert(0, item);
                }
                Instr::Dig(depth) => effect.reach(*depth).rotate_right(1),
                Instr::Dug(depth) => effect.reach(*depth).rotate_left(1),
                Instr::Drop(tag) => {
                    effect.reach(0);
                    effect.dropped.push((effect.left.remove(0), *tag));
                }
                Instr::Push(piece) => {
                    let known = effect.pushes.iter().position(|other| piece.copyable && other == piece);
                    effect.left.insert(0, Item::Pushed(known.unwrap_or(effect.pushes.len())));
                    effect.pushes.extend(known.is_none().then(|| piece.clone()));
                }
                _ => {}
            }
        }
        effect
    }

    /// The stack down to `depth`.
    fn reach(&mut self, depth: usize) -> &mut [Item] {
        while self.left.len() <= depth {
            self.left.push(Item::Slot(self.slots));
            self.slots += 1;
        }
        &mut self.left[..=depth]
    }

    fn swap_top(&mut self) {
        self.reach(1).swap(0, 1);
    }

    fn code(&self) -> Code {
        let number = |item: &Item| match *item {
            Item::Slot(depth) => self.slots - 1 - depth,
            Item::Pushed(index) => self.slots + index,
        };
        let target: Vec<usize> = self.left.iter().rev().map(number).collect();
        let pushes: Vec<usize> = self.pushes.iter().map(|piece| piece.size()).collect();
        // A plan drops only slots that the run drops too, so their types are known.
        let tag = |item| self.dropped.iter().find(|(dropped, _)| number(dropped) == item).map(|(_, tag)| *tag);
        let instr = |step| match step {
            Move::Dup(depth) => Instr::Dup(depth),
            Move::Dig(depth) => Instr::Dig(depth),
            Move::Dug(depth) => Instr::Dug(depth),
            Move::Drop(item) => Instr::Drop(tag(item).unwrap_or_default()),
            Move::Push(item) => Instr::Push(self.pushes[item - self.slots].clone()),
        };
        Shuffle { slots: self.slots, target: &target, pushes: &pushes }.plan().into_iter().map(instr).collect()
    }
}
