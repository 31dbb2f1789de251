//! Makes a sequence of calls that shows a difference as short and as plain as it can be.

use xpile_michelson::{Prim, Type, Value};

use crate::generate::{TODAY, plainest};
use crate::judge::{Judge, Ruling};
use crate::world::accounts;
use crate::{Call, Counterexample, steer};

/// Parts of one call that are tried in a plainer form.
const MAX_PARTS: usize = 200;

/// The calls up to the first on which the sides differ, without those that change nothing.
fn replay(judge: &Judge, start: &[Value; 2], calls: &[Call]) -> Option<Counterexample> {
    let (mut before, mut made) = (start.clone(), Vec::new());
    for call in calls {
        match judge.try_call(call, &before).ruling {
            Ruling::Succeeded(Some(after)) => {
                before = after;
                made.push(call.clone());
            }
            Ruling::Differs(found) => {
                made.push(call.clone());
                let (start, subject, sides) = (start[0].clone(), found.subject, found.sides);
                return Some(Counterexample { start, calls: made, before, subject, sides });
            }
            _ => {}
        }
    }
    None
}

fn plainer(value: &Value, ty: &Type) -> Option<Value> {
    match value {
        Value::List(items) if items.len() > 1 => items.split().map(|(_, tail)| Value::List(tail.clone())),
        Value::Pair(_) => None,
        Value::Timestamp(_) => Some(Value::Timestamp(TODAY.into())),
        Value::Address(_) if ty.prim() == Prim::address => accounts().into_iter().next().map(Value::Address),
        _ => plainest(ty),
    }
}

pub fn shrunk(judge: &Judge, start: &[Value; 2], calls: Vec<Call>) -> Counterexample {
    let Some(mut best) = replay(judge, start, &calls) else {
        let (subject, sides) = ("the outcome".into(), Default::default());
        return Counterexample { start: start[0].clone(), calls, before: start.clone(), subject, sides };
    };
    let attempt = |best: &mut Counterexample, edit: &dyn Fn(&mut Vec<Call>)| {
        let mut calls = best.calls.clone();
        edit(&mut calls);
        if calls != best.calls
            && let Some(better) = replay(judge, start, &calls)
        {
            *best = better;
        }
    };
    for _ in 0..2 {
        for at in (0..best.calls.len()).rev() {
            attempt(&mut best, &|calls| drop((at < calls.len()).then(|| calls.remove(at))));
        }
        for at in 0..best.calls.len() {
            let parts = best.calls.get(at).map_or(0, |call| steer::count(call, |_, _| true));
            for part in 0..parts.min(MAX_PARTS) {
                let edit = |call: &mut Call| *call = steer::replaced(call, part, |_, _| true, plainer);
                attempt(&mut best, &|calls| calls.get_mut(at).into_iter().for_each(edit));
            }
            let alone = |call: &mut Call| call.context.source = call.context.sender.clone();
            attempt(&mut best, &|calls| calls.get_mut(at).into_iter().for_each(alone));
        }
    }
    best
}
