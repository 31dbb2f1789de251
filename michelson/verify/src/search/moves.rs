//! Which calls the search makes next.

use std::rc::Rc;

use xpile_interpreter::Context;
use xpile_michelson::{MAX_MUTEZ, Prim, Value};

use super::{Attempt, Search, Searched, State, history};
use crate::generate::Generator;
use crate::pool::number;
use crate::world::{accounts, own_address};
use crate::{Call, Target, steer};

const CHAIN_LENGTH: usize = 8;
const WALK_LENGTH: usize = 6;
const CLIMB_TRIES: usize = 32;

impl Search<'_> {
    /// A few calls in a row: from any state, after a variation of a kept call, or slipped in before one.
    pub(super) fn round(&mut self) -> Searched<()> {
        let (mut from, goal) = match (self.pick_kept(), self.random.below(4)) {
            (Some(kept), 0) if kept.after.is_none() && self.random.one_in(4) => {
                let (_, calls) = history(&kept.state);
                return self.random.pick(&calls).map_or(Ok(()), |step| self.climb(kept.state, step, &kept.call));
            }
            (Some(kept), 0) => (kept.state, Some(kept.call)),
            (Some(kept), 1 | 2) => {
                let varied = self.vary(&kept)?;
                (self.insist(varied)?.unwrap_or(kept.state), None)
            }
            _ => match self.pick_state() {
                Some(state) => (state, None),
                None => return Ok(()),
            },
        };
        let mut last: Option<Call> = None;
        for _ in 0..self.random.below(WALK_LENGTH) + usize::from(goal.is_some() || self.kept.is_empty()) {
            let known = self.random.pick(&self.kept).map(|kept| kept.call.clone()).filter(|_| self.random.one_in(3));
            let again = last.take().filter(|_| self.random.one_in(3));
            let Some(call) = again.or(known).or_else(|| self.fresh_call(&from)) else { continue };
            let first = self.attempt(&from, call)?;
            let Some(after) = self.insist(first)?.filter(|after| !Rc::ptr_eq(after, &from)) else { continue };
            last = after.origin.as_ref().map(|(_, call)| call.clone());
            from = after;
            if let (Some(goal), Some(last)) = (&goal, &last)
                && self.attempt(&from, goal.clone())?.is_news
            {
                return self.climb(from, last, goal);
            }
        }
        Ok(())
    }

    /// Makes more calls like `step`, as long as they take `goal` further: a quorum, a counter, a list to fill.
    fn climb(&mut self, mut from: Rc<State>, step: &Call, goal: &Call) -> Searched<()> {
        let mut misses = 0;
        while misses < CLIMB_TRIES {
            // Values that the storage already holds would add nothing.
            let mut generator = Generator::new(&mut self.random, &[]);
            let call = match generator.value(&step.ty).filter(|_| misses % 2 == 0) {
                Some(argument) => Call { argument, ..step.clone() },
                None => steer::mutated(step, &mut generator),
            };
            misses += 1;
            if let Some(after) = self.attempt(&from, call)?.after.filter(|after| !Rc::ptr_eq(after, &from))
                && self.attempt(&after, goal.clone())?.is_news
            {
                (from, misses) = (after, 0);
            }
        }
        Ok(())
    }

    /// Favours the newest, and the furthest try at an entrypoint that has never succeeded.
    fn pick_kept(&mut self) -> Option<Attempt> {
        let targets = self.interface.targets.iter().zip(&self.has_succeeded);
        let closed: Vec<&Target> = targets.filter(|(_, done)| !**done).map(|((target, _), _)| target).collect();
        let furthest = |target: &&Target| {
            self.kept.iter().filter(|kept| kept.call.target == **target).max_by_key(|kept| kept.questions.len())
        };
        match self.random.below(3) {
            0 => self.random.pick(&self.kept),
            1 if let Some(kept) = self.random.pick(&closed).and_then(furthest) => Some(kept),
            _ => self.random.pick_late(&self.kept),
        }
        .cloned()
    }

    /// Varies a call until it succeeds, and gives the state after it.
    fn insist(&mut self, mut attempt: Attempt) -> Searched<Option<Rc<State>>> {
        for _ in 0..CHAIN_LENGTH {
            if attempt.after.is_some() || attempt.questions.is_empty() {
                break;
            }
            let next = self.vary(&attempt)?;
            if next.after.is_some() || next.questions.len() >= attempt.questions.len() {
                attempt = next;
            }
        }
        Ok(attempt.after)
    }

    fn pick_state(&mut self) -> Option<Rc<State>> {
        let states = &self.states;
        if self.random.one_in(2) { self.random.pick_late(states) } else { self.random.pick(states) }.cloned()
    }

    fn fresh_call(&mut self, state: &State) -> Option<Call> {
        let targets = &self.interface.targets;
        let picks = [self.random.below(targets.len()), self.random.below(targets.len())];
        let at = picks.into_iter().find(|at| self.has_succeeded.get(*at) == Some(&false)).unwrap_or(picks[0]);
        let (target, ty) = targets.get(at)?.clone();
        let pools = [&state.pool, &state.pool, &self.constants, &self.recent];
        let mut generator = Generator::new(&mut self.random, &pools);
        let argument = generator.value(&ty)?;
        let mut mutez = |rarity| match (generator.random.one_in(rarity), generator.number(Prim::mutez)) {
            (true, Value::Mutez(amount)) => amount,
            _ => 0,
        };
        let (amount, held) = (mutez(3), mutez(1));
        let sender = Rc::new(generator.address().with_entrypoint("default"));
        let other = generator.random.pick(&accounts())?.clone();
        let before = state.origin.as_ref().map(|(_, call)| &call.context).filter(|_| generator.random.one_in(2));
        let context = Context {
            source: if sender.is_contract() || generator.random.one_in(3) { other } else { sender.clone() },
            sender,
            self_address: own_address(),
            amount,
            balance: held.saturating_add(amount).min(MAX_MUTEZ),
            now: before.map(|it| it.now.clone()).or_else(|| number(&generator.number(Prim::timestamp)))?,
            level: number(&generator.number(Prim::nat))?,
            ..Context::default()
        };
        Some(Call { target, ty, argument, context })
    }

    /// The attempt again, with one thing changed in its call or in a call that led to its state.
    fn vary(&mut self, attempt: &Attempt) -> Searched<Attempt> {
        let Attempt { state, call, questions, .. } = attempt;
        let question =
            if attempt.after.is_some() { self.random.pick(questions) } else { self.random.pick_late(questions) };
        if let Some(question) = question.filter(|_| !self.random.one_in(5)) {
            let swaps = steer::swaps(question, &mut self.random);
            if !self.random.one_in(6)
                && let Some(changed) = steer::swapped(call, &swaps, &mut self.random)
            {
                return self.attempt(state, changed);
            }
            if self.random.one_in(3)
                && let Some(changed) = self.with_other_history(state, &swaps)?
            {
                return self.attempt(&changed, call.clone());
            }
            if let Some(changed) = steer::nudged(call, &swaps, &mut self.random).filter(|_| self.random.one_in(2)) {
                return self.attempt(state, changed);
            }
        }
        if let Some(elsewhere) = self.pick_state().filter(|_| self.random.one_in(3)) {
            return self.attempt(&elsewhere, call.clone());
        }
        let pools = [&state.pool, &self.constants, &self.recent];
        let changed = steer::mutated(call, &mut Generator::new(&mut self.random, &pools));
        self.attempt(state, changed)
    }

    /// The state that the same calls reach when one of them has the swaps made.
    fn with_other_history(&mut self, state: &Rc<State>, swaps: &steer::Swaps) -> Searched<Option<Rc<State>>> {
        let (mut calls, mut before) = (Vec::new(), state);
        while let Some((earlier, call)) = &before.origin {
            let changed = steer::swapped(call, swaps, &mut self.random).filter(|_| !self.random.one_in(3));
            if let Some(changed) = changed {
                let mut state = earlier.clone();
                for call in std::iter::once(changed).chain(calls.into_iter().rev()) {
                    state = self.attempt(&state, call)?.after.unwrap_or(state);
                }
                return Ok(Some(state));
            }
            calls.push(call.clone());
            before = earlier;
        }
        Ok(None)
    }
}
