//! The shortest shuffles of the top few slots, found by a search of all that are cheap.

use std::sync::OnceLock;

use crate::Move;

/// The most slots at the start.
pub const SLOTS: usize = 4;
/// The most items on the way and at the end.
const HEIGHT: usize = 5;
/// The most bytes in a shuffle, not counting its one push.
const BUDGET: usize = 10;

/// A stack of items from 0 to [`SLOTS`], which is the pushed one, as digits from 1 with the top lowest.
type State = usize;
const BASE: usize = SLOTS + 2;

/// For each state that is reached, the one before it and the move between.
type Table = Vec<Option<(u16, Move)>>;

/// The shortest way from `slots` slots to `target`, if it is short. Item [`SLOTS`] is a value to push.
pub fn shortest(slots: usize, target: &[usize]) -> Option<Vec<Move>> {
    static TABLES: [OnceLock<Table>; SLOTS + 1] = [const { OnceLock::new() }; SLOTS + 1];
    if target.len() > HEIGHT {
        return None;
    }
    let table = TABLES.get(slots)?.get_or_init(|| search(slots));
    let (start, mut state) = (encode(0..slots), encode(target.iter().copied()));
    let mut moves = Vec::with_capacity(BUDGET / 2 + 1);
    while state != start {
        let (before, step) = (*table.get(state)?)?;
        moves.push(step);
        state = usize::from(before);
    }
    moves.reverse();
    Some(moves)
}

fn encode(items: impl Iterator<Item = usize>) -> State {
    items.fold(0, |state, item| state * BASE + item + 1)
}

/// Dijkstra's search, with a list of states for each cost.
fn search(slots: usize) -> Table {
    let powers: [usize; HEIGHT + 1] = std::array::from_fn(|exponent| BASE.pow(exponent as u32));
    let (mut table, mut costs) = (vec![None; powers[HEIGHT]], vec![u8::MAX; powers[HEIGHT]]);
    let mut queues = vec![Vec::new(); BUDGET + 1];
    queues[0].push(encode(0..slots));
    costs[encode(0..slots)] = 0;
    for cost in 0..=BUDGET {
        let mut next = 0;
        while let Some(&state) = queues[cost].get(next) {
            next += 1;
            let mut reach = |after: State, step: Move, bytes: usize| {
                if cost + bytes <= BUDGET && costs.get(after).is_some_and(|&known| cost + bytes < usize::from(known)) {
                    (costs[after], table[after]) = ((cost + bytes) as u8, Some((state as u16, step)));
                    queues[cost + bytes].push(after);
                }
            };
            let height = powers.iter().take_while(|&&power| power <= state).count();
            let (top, mut has_pushed) = (state % BASE, false);
            for depth in 0..height {
                let (above, digit) = (state % powers[depth], state / powers[depth] % BASE);
                let below = state - state % powers[depth + 1];
                has_pushed |= digit == SLOTS + 1;
                reach(state * BASE + digit, Move::Dup(depth), if depth == 0 { 2 } else { 4 });
                if depth > 0 {
                    let bytes = if depth == 1 { 2 } else { 4 };
                    reach(below + above * BASE + digit, Move::Dig(depth), bytes);
                    reach(below + top * powers[depth] + state % powers[depth + 1] / BASE, Move::Dug(depth), bytes);
                }
            }
            if height > 0 && top != SLOTS + 1 {
                reach(state / BASE, Move::Drop(top - 1), 2);
            }
            if !has_pushed {
                reach(state * BASE + SLOTS + 1, Move::Push(SLOTS), 0);
            }
        }
    }
    table
}
