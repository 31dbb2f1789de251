//! Shuffling that an instruction does not need moves to one side of it, and is done there with the rest.

use xpile_michelson::Prim;

use super::shuffles::{rank, run_length};
use crate::effect::{Effect, Item, is_shuffle};
use crate::{Code, Instr};

/// The most instructions in a block that is looked into.
const MAX_BLOCK: usize = 6;
/// The most items that the code between two shuffles may take.
const MAX_TAKEN: usize = 4;

/// `PUSH ; SWAP ; NEG ; SWAP` is `NEG ; PUSH`.
pub fn slide(code: &mut Code) -> bool {
    let mut changed = false;
    let mut start = 0;
    while start < code.len() {
        let mut middle = start + run_length(&code[start..]);
        let (length, arity) = stretch(&code[middle..]);
        let (after, end) = (middle + length, middle + length + run_length(&code[middle + length..]));
        if let Some((first, second)) = arity.and_then(|arity| slid(&code[start..middle], arity, &code[after..end])) {
            code.splice(after..end, second);
            let before = start..std::mem::replace(&mut middle, start + first.len());
            code.splice(before, first);
            changed = true;
        }
        start = middle + length.max(usize::from(middle == start));
    }
    changed
}

/// How many items some code takes from the stack, and how many it leaves in their place.
#[derive(Clone, Copy, Default)]
struct Arity {
    takes: usize,
    gives: usize,
}

impl Arity {
    fn new(takes: usize, gives: usize) -> Arity {
        Arity { takes, gives }
    }

    fn then(self, next: Arity) -> Arity {
        Arity::new(
            self.takes + next.takes.saturating_sub(self.gives),
            next.gives + self.gives.saturating_sub(next.takes),
        )
    }

    fn of(instr: &Instr) -> Option<Arity> {
        Some(match instr {
            Instr::Dup(depth) => Arity::new(depth + 1, depth + 2),
            Instr::Dig(depth) | Instr::Dug(depth) => Arity::new(depth + 1, depth + 1),
            Instr::Drop(_) => Arity::new(1, 0),
            Instr::Push(_) => Arity::new(0, 1),
            Instr::Plain(Prim::FAILWITH | Prim::NEVER, _) | Instr::Loop(..) => return None,
            Instr::Plain(Prim::GET_AND_UPDATE | Prim::READ_TICKET, operands) => Arity::new(operands.count, 2),
            Instr::Comb(Prim::UNPAIR, count, _) => Arity::new(1, *count),
            Instr::Plain(_, operands) | Instr::Comb(_, _, operands) => Arity::new(operands.count, 1),
            Instr::Opaque(piece) => Arity::new(piece.operands.len(), piece.results?),
            Instr::If(prim, _, arms) => {
                let bound = match prim {
                    Prim::IF_NONE => [0, 1],
                    Prim::IF_LEFT => [1, 1],
                    Prim::IF_CONS => [2, 0],
                    _ => [0, 0],
                };
                let [first, second] = [0, 1].map(|side| Arity::of_arm(&arms[side], bound[side]));
                let ((first, first_ends), (second, second_ends)) = (first?, second?);
                let deepest = first.takes.max(second.takes);
                Arity::new(deepest, deepest).then(if first_ends {
                    first
                } else {
                    Some(second).filter(|_| second_ends)?
                })
            }
        })
    }

    /// With the subject of the conditional; and whether the arm reaches its end.
    fn of_arm(arm: &[Instr], bound: usize) -> Option<(Arity, bool)> {
        let fails = matches!(arm.last(), Some(Instr::Plain(Prim::FAILWITH, _)));
        let steps = Some(&arm[..arm.len() - usize::from(fails)]).filter(|steps| steps.len() <= MAX_BLOCK)?;
        let flat = |instr: &Instr| if matches!(instr, Instr::If(..)) { None } else { Arity::of(instr) };
        let arity = steps.iter().try_fold(Arity::new(1, bound), |arity, instr| Some(arity.then(flat(instr)?)))?;
        Some((arity.then(Arity::new(usize::from(fails), 0)), !fails))
    }
}

/// The length of the code before the next shuffle, as far as its arity is known, and that arity.
fn stretch(code: &[Instr]) -> (usize, Option<Arity>) {
    let known = code.iter().take_while(|instr| !is_shuffle(instr)).map_while(Arity::of);
    known.fold((0, None), |(length, arity), next| (length + 1, Some(arity.unwrap_or_default().then(next))))
}

/// Shorter runs to go before and after code of this arity.
fn slid(before: &[Instr], arity: Arity, after: &[Instr]) -> Option<(Code, Code)> {
    let moves = |run: &[Instr]| run.iter().any(|instr| matches!(instr, Instr::Dig(_) | Instr::Dug(_) | Instr::Drop(_)));
    let does_more =
        before.len() > arity.takes || before.iter().any(|instr| matches!(instr, Instr::Dug(_) | Instr::Drop(_)));
    if before.is_empty() || arity.takes > MAX_TAKEN || !(does_more || moves(after)) {
        return None;
    }
    let mut effect = Effect::of(before);
    let operands = effect.top(arity.takes).to_vec();
    let results: Vec<Item> = (0..arity.gives).map(Item::Result).collect();
    effect.left.splice(..arity.takes, results.iter().copied());
    effect.add(after);
    let (start, end) = (effect.start(), &effect.left);

    // What lies under the operands: as little changed as can be, or as much.
    let untouched: Vec<Item> =
        start.iter().copied().filter(|slot| !operands.contains(slot) || end.contains(slot)).collect();
    let finished: Vec<Item> = end.iter().copied().filter(|item| !results.contains(item)).collect();
    let has_copies = finished.iter().enumerate().any(|(at, item)| finished[..at].contains(item));
    let around = |under: &[Item]| {
        let first = effect.code(&start, &[&operands, under].concat())?;
        let (from, is_done) = ([&results, under].concat(), end.starts_with(&results) && end[results.len()..] == *under);
        Some((first, if is_done { Code::new() } else { effect.code(&from, end)? }))
    };
    let both = |first: &[Instr], second: &[Instr]| (rank(first).0 + rank(second).0, first.len() + second.len());
    let tries_finished = finished != untouched
        && (!has_copies || end.starts_with(&results) && end.len() == results.len() + finished.len());
    let options = [around(&untouched), tries_finished.then(|| around(&finished)).flatten()];
    let best = options.into_iter().flatten().min_by_key(|(first, second)| both(first, second))?;
    (both(&best.0, &best.1) < both(before, after)).then_some(best)
}
