//! Short ways from one arrangement of the stack to another.

use crate::code::counted_size;
use crate::search;

/// One step of a shuffle. Depths count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    Dup(usize),
    Dig(usize),
    Dug(usize),
    /// Drops the top, which is this item.
    Drop(usize),
    Push(usize),
}

/// A change of the top of the stack. Items are numbers: those below `slots` are the slots at the start, from the
/// bottom, and the others are values that can be pushed.
#[derive(Clone, Copy, Debug)]
pub struct Shuffle<'a> {
    pub slots: usize,
    /// The items at the end, from the bottom.
    pub target: &'a [usize],
    /// The bytes that pushing each item from `slots` on takes.
    pub pushes: &'a [usize],
}

impl Shuffle<'_> {
    /// The shortest plan near the top of the stack; further down, the cheapest of a few that each leave other slots
    /// where they are.
    pub fn plan(&self) -> Vec<Move> {
        let settled = self.target.iter().zip(0..self.slots).take_while(|(item, slot)| **item == *slot).count();
        if settled == self.slots && settled == self.target.len() {
            return Vec::new();
        }
        if let Some(moves) = self.searched(settled) {
            return moves;
        }
        // Nothing happens under the lowest slot that is moved or copied.
        let base = self.target[settled..].iter().fold(settled, |lowest, &item| lowest.min(item));
        let rising = self.rising_start(settled);
        let mut best = self.build(&rising, base, settled);
        let mut best_cost = self.cost(&best);
        if rising.len() == self.slots - settled {
            return best;
        }
        let mut tried = vec![rising];
        for staying in
            [self.lowest_in_order(settled, false), self.lowest_in_order(settled, true), self.longest(settled)]
        {
            if !tried.contains(&staying) {
                let moves = self.build(&staying, base, settled);
                let cost = self.cost(&moves);
                if (cost, moves.len()) < (best_cost, best.len()) {
                    (best, best_cost) = (moves, cost);
                }
                tried.push(staying);
            }
        }
        best
    }

    /// The best plan, if the shuffle is small and pushes at most one value.
    fn searched(&self, settled: usize) -> Option<Vec<Move>> {
        let base = self.slots.saturating_sub(search::SLOTS);
        let pushed = self.target.iter().copied().find(|&item| item >= self.slots);
        let shifted = |&item: &usize| match item {
            _ if Some(item) == pushed => Some(search::SLOTS),
            _ => item.checked_sub(base).filter(|_| item < self.slots),
        };
        let target =
            self.target.get(base..).filter(|_| base <= settled)?.iter().map(shifted).collect::<Option<Vec<_>>>()?;
        let restored = |step| match step {
            Move::Drop(item) => Some(Move::Drop(base + item)).filter(|_| !target.contains(&item)),
            Move::Push(_) => pushed.map(Move::Push),
            _ => Some(step),
        };
        // The search copies a pushed value, even where pushing it again is shorter.
        let is_repeated = target.iter().filter(|&&item| item == search::SLOTS).count() > 1;
        search::shortest(self.slots - base, &target).filter(|_| !is_repeated)?.into_iter().map(restored).collect()
    }

    /// The bytes that `moves` take.
    pub fn cost(&self, moves: &[Move]) -> usize {
        let mut drops = 0;
        let cost = |step: &Move| {
            drops = if matches!(step, Move::Drop(_)) { drops + 1 } else { 0 };
            match *step {
                Move::Drop(_) if drops > 2 => 0,
                Move::Drop(_) | Move::Dup(0) | Move::Dig(1) | Move::Dug(1) => 2,
                Move::Dup(depth) => counted_size(depth + 1),
                Move::Dig(depth) | Move::Dug(depth) => counted_size(depth),
                Move::Push(item) => self.push_cost(item),
            }
        };
        moves.iter().map(cost).sum()
    }

    fn push_cost(&self, item: usize) -> usize {
        item.checked_sub(self.slots).and_then(|index| self.pushes.get(index)).copied().unwrap_or(0)
    }

    /// The places at the bottom of the target whose slots are already in order: the rest is fetched on top of them.
    fn rising_start(&self, settled: usize) -> Vec<usize> {
        let in_order = |&place: &usize| {
            self.target[place] < self.slots
                && self.target[place] >= settled
                && (place == settled || self.target[place - 1] < self.target[place])
        };
        (settled..self.target.len()).take_while(in_order).collect()
    }

    /// The places of the lowest slots, as long as they are in order: those above sink in between.
    fn lowest_in_order(&self, settled: usize, past_unwanted: bool) -> Vec<usize> {
        let mut places: Vec<usize> = Vec::with_capacity(self.slots - settled);
        for slot in settled..self.slots {
            let from = places.last().map_or(settled, |place| place + 1);
            match self.target[from..].iter().position(|&item| item == slot) {
                Some(offset) => places.push(from + offset),
                None if past_unwanted && !self.target[settled..].contains(&slot) => {}
                None => break,
            }
        }
        places
    }

    /// The most places whose slots are in order.
    fn longest(&self, settled: usize) -> Vec<usize> {
        let mut ends: Vec<usize> = Vec::with_capacity(self.slots - settled);
        let mut before = vec![None; self.target.len()];
        for (place, &item) in self.target.iter().enumerate().skip(settled) {
            if (settled..self.slots).contains(&item) {
                let length = ends.partition_point(|&end| self.target[end] < item);
                before[place] = length.checked_sub(1).map(|shorter| ends[shorter]);
                match ends.get_mut(length) {
                    Some(end) if self.target[*end] == item => {}
                    Some(end) => *end = place,
                    None => ends.push(place),
                }
            }
        }
        let mut places: Vec<usize> = std::iter::successors(ends.last().copied(), |&place| before[place]).collect();
        places.reverse();
        places
    }

    /// The plan that never moves the first `settled` slots, nor those that end at the places in `staying`.
    fn build(&self, staying: &[usize], base: usize, settled: usize) -> Vec<Move> {
        let room = self.slots + self.target.len() - 2 * base;
        let mut stack = Stack { cells: Vec::with_capacity(room), moves: Vec::with_capacity(2 * room) };
        stack.cells.extend((base..self.slots).map(|item| Cell { item, place: None }));
        let mut open = vec![true; self.target.len()];
        for place in (base..settled).chain(staying.iter().copied()) {
            stack.cells[self.target[place] - base].place = Some(place);
            open[place] = false;
        }
        let wanted_at = |item: usize, open: &[bool]| {
            (settled..self.target.len()).find(|&place| open[place] && self.target[place] == item)
        };
        // Clear the top while that takes one move an item.
        while let Some(&Cell { item, place: None }) = stack.cells.last() {
            let Some(place) = wanted_at(item, &open) else {
                stack.drop_top();
                continue;
            };
            let is_unwanted = |cell: &Cell| cell.place.is_none() && wanted_at(cell.item, &open).is_none();
            let under = stack.cells.iter().rev().skip(1).take_while(|cell| is_unwanted(cell)).count();
            let must_sink = stack.cells.iter().any(|cell| cell.place > Some(place));
            if !must_sink && under < 2 && open[settled..place].contains(&true) {
                break;
            }
            open[place] = false;
            stack.sink(place, true);
        }
        // Drop the unwanted slots that are left, the highest first.
        for slot in (settled..self.slots).rev() {
            if let Some(depth) = stack.depth_of(|cell| cell.item == slot && cell.place.is_none())
                && wanted_at(slot, &open).is_none()
            {
                stack.dig(depth);
                stack.drop_top();
            }
        }
        for place in (settled..self.target.len()).filter(|&place| open[place]) {
            let item = self.target[place];
            match (stack.depth_of(|cell| cell.item == item && cell.place.is_none()), stack.depth_of(|c| c.item == item))
            {
                (Some(depth), _) => stack.dig(depth),
                (None, Some(depth)) if item < self.slots || self.cost(&[Move::Dup(depth)]) < self.push_cost(item) => {
                    stack.add(Move::Dup(depth), item);
                }
                (None, _) => stack.add(Move::Push(item), item),
            }
            stack.sink(place, false);
        }
        stack.moves
    }
}

#[derive(Clone, Copy)]
struct Cell {
    item: usize,
    /// Its place in the target, once it is in order with the other cells that have one.
    place: Option<usize>,
}

struct Stack {
    cells: Vec<Cell>,
    moves: Vec<Move>,
}

impl Stack {
    fn depth_of(&self, wanted: impl Fn(&Cell) -> bool) -> Option<usize> {
        self.cells.iter().rev().position(wanted)
    }

    fn add(&mut self, step: Move, item: usize) {
        self.moves.push(step);
        self.cells.push(Cell { item, place: None });
    }

    fn drop_top(&mut self) {
        self.moves.extend(self.cells.pop().map(|cell| Move::Drop(cell.item)));
    }

    fn dig(&mut self, depth: usize) {
        if depth > 0 {
            let from = self.cells.len() - 1 - depth;
            self.cells[from..].rotate_left(1);
            self.moves.push(Move::Dig(depth));
        }
    }

    /// Gives the top its place: under the cells that end above it, and with `deepest` under any loose ones next.
    fn sink(&mut self, place: usize, deepest: bool) {
        let Some(top) = self.cells.pop() else { return };
        let index = if deepest {
            self.cells.iter().rposition(|cell| cell.place.is_some_and(|lower| lower < place)).map_or(0, |at| at + 1)
        } else {
            self.cells.iter().position(|cell| cell.place > Some(place)).unwrap_or(self.cells.len())
        };
        if index < self.cells.len() {
            self.moves.push(Move::Dug(self.cells.len() - index));
        }
        self.cells.insert(index, Cell { place: Some(place), ..top });
    }
}
