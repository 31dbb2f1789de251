//! Looks for a call on which two scripts differ. A call that reaches something new is kept and varied.

use std::collections::HashSet;
use std::rc::Rc;

use xpile_interpreter::Context;
use xpile_michelson::{MAX_MUTEZ, Prim, Value};

use crate::generate::{Generator, plainest};
use crate::interface::Interface;
use crate::judge::{Judge, Ruling, Trial};
use crate::pool::{Pool, number};
use crate::random::{Random, mix};
use crate::world::{accounts, own_address};
use crate::{Agreement, Call, Counterexample, Settings, Subject, Target, Verdict, shrink, steer};

/// Calls without anything new after which the search ends, and as many again for each branch not reached.
const PATIENCE: usize = 1500;
const PATIENCE_PER_BRANCH: usize = 5000;
const STEPS_PER_CALL: u64 = 4000;
const CHAIN_LENGTH: usize = 8;
const WALK_LENGTH: usize = 6;
const MAX_HISTORY: usize = 60;
const MAX_STORAGE_WEIGHT: u64 = 20_000;
const MADE_UP_STORAGES: usize = 24;
const REPORT_EVERY: usize = 2048;

struct State {
    storages: [Value; 2],
    pool: Pool,
    /// The state before, and the call that led here.
    origin: Option<(Rc<State>, Call)>,
    depth: usize,
}

/// A call that was made.
#[derive(Clone)]
struct Attempt {
    state: Rc<State>,
    call: Call,
    questions: Rc<[(Value, Value)]>,
    after: Option<Rc<State>>,
}

struct Search<'a> {
    judge: Judge<'a>,
    interface: Interface,
    random: Random,
    constants: Pool,
    recent: Pool,
    states: Vec<Rc<State>>,
    kept: Vec<Attempt>,
    features: HashSet<u64>,
    reached: [HashSet<u32>; 2],
    has_succeeded: Vec<bool>,
    so_far: Agreement,
    last_news: usize,
    steps: u64,
}

type Searched<T> = Result<T, Box<Counterexample>>;

pub fn search(
    sides: &[Subject; 2],
    interface: Interface,
    settings: Settings,
    progress: &mut dyn FnMut(&Agreement),
) -> Verdict {
    let mut constants = Pool::default();
    sides.iter().for_each(|side| constants.add_script(&side.script));
    let mut search = Search {
        judge: Judge::new(sides),
        has_succeeded: vec![false; interface.targets.len()],
        interface,
        random: Random::new(mix(settings.seed)),
        constants,
        recent: Pool::default(),
        states: Vec::new(),
        kept: Vec::new(),
        features: HashSet::new(),
        reached: Default::default(),
        so_far: Agreement::default(),
        last_news: 0,
        steps: 0,
    };
    if let Err(difference) = search.start() {
        return Verdict::Interface(vec![difference]);
    }
    let (mut rounds, mut reported) = (0, 0);
    while search.goes_on(settings) && rounds < settings.calls {
        rounds += 1;
        if let Err(found) = search.round() {
            return Verdict::Behaviour(found);
        }
        if search.so_far.calls >= reported + REPORT_EVERY {
            reported = search.so_far.calls;
            progress(&search.agreement());
        }
    }
    Verdict::Agree(search.agreement())
}

fn state(storages: [Value; 2], origin: Option<(Rc<State>, Call)>) -> Rc<State> {
    let depth = origin.as_ref().map_or(0, |(before, _)| before.depth + 1);
    Rc::new(State { pool: Pool::of(&storages[0]), storages, origin, depth })
}

/// The first state, and the calls from it to this one.
fn history(mut state: &Rc<State>) -> (&Rc<State>, Vec<Call>) {
    let mut calls = Vec::new();
    while let Some((before, call)) = &state.origin {
        calls.push(call.clone());
        state = before;
    }
    calls.reverse();
    (state, calls)
}

impl Search<'_> {
    fn start(&mut self) -> Result<(), String> {
        let [a, b] = self.judge.sides;
        let ty = &a.script.storage;
        match (&a.storage, &b.storage) {
            (Some(a), Some(b)) => {
                self.judge.values([a, b], ty, &|| "storage".into()).map_err(|found| {
                    format!("the initial `{}` is {} in A and {} in B", found.subject, found.sides[0], found.sides[1])
                })?;
                self.states.push(state([a.clone(), b.clone()], None));
            }
            (Some(only), None) | (None, Some(only)) => {
                let side = if a.storage.is_some() { "A" } else { "B" };
                self.interface.notes.push(format!("only {side} has an initial storage, and both started from it"));
                self.states.push(state([only.clone(), only.clone()], None));
            }
            (None, None) => {
                self.interface.notes.push("neither has an initial storage: they started from made-up ones".into());
                let pools = [&self.constants];
                let made_up = (0..MADE_UP_STORAGES).map(|_| Generator::new(&mut self.random, &pools).value(ty));
                self.states.extend(made_up.chain([plainest(ty)]).flatten().map(|it| state([it.clone(), it], None)));
            }
        }
        Ok(())
    }

    fn branches(&self) -> [(usize, usize); 2] {
        [0, 1].map(|at| (self.reached[at].len(), self.judge.sides[at].script.sites as usize * 2))
    }

    fn goes_on(&self, settings: Settings) -> bool {
        let missed = self.branches().map(|(reached, all)| all.saturating_sub(reached)).into_iter().max().unwrap_or(0);
        let patience = (PATIENCE + self.last_news + PATIENCE_PER_BRANCH * missed).min(settings.calls / 2 + 1);
        let has_steps = self.steps / STEPS_PER_CALL < settings.calls as u64;
        self.so_far.calls < settings.calls.min(self.last_news + patience) && has_steps && !self.states.is_empty()
    }

    fn agreement(&self) -> Agreement {
        let targets = self.interface.targets.iter().zip(&self.has_succeeded);
        Agreement {
            branches: self.branches(),
            never_succeeded: targets.filter(|(_, done)| !**done).map(|((target, _), _)| target.clone()).collect(),
            notes: self.interface.notes.iter().chain(self.judge.caveats.borrow().iter()).cloned().collect(),
            ..self.so_far
        }
    }

    /// A few calls in a row: from any state, after a variation of a kept call, or slipped in before one.
    fn round(&mut self) -> Searched<()> {
        let kept = if self.random.one_in(2) { self.random.pick_late(&self.kept) } else { self.random.pick(&self.kept) };
        let (mut from, goal) = match (kept.cloned(), self.random.below(4)) {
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
            if let Some(goal) = &goal {
                self.attempt(&from, goal.clone())?;
            }
        }
        Ok(())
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

    fn attempt(&mut self, from: &Rc<State>, mut call: Call) -> Searched<Attempt> {
        if matches!(call.target, Target::View(_)) {
            call.context.amount = 0;
        }
        let trial = self.judge.try_call(&call, &from.storages);
        self.so_far.calls += 1;
        self.steps += trial.steps;
        let target = self.interface.targets.iter().position(|(target, _)| *target == call.target).unwrap_or_default();
        let is_news = self.note(&trial, target);
        let after = match trial.ruling {
            Ruling::Differs(_) => {
                let (first, mut calls) = history(from);
                calls.push(call);
                return Err(Box::new(shrink::shrunk(&self.judge, &first.storages, calls)));
            }
            Ruling::Succeeded(storages) => {
                self.so_far.succeeded += 1;
                self.has_succeeded.iter_mut().skip(target).take(1).for_each(|done| *done = true);
                let is_worth_keeping = |[storage, _]: &[Value; 2]| {
                    from.depth < MAX_HISTORY
                        && storage.weight(MAX_STORAGE_WEIGHT).is_some()
                        && *storage != from.storages[0]
                };
                let after = storages.filter(is_worth_keeping).map(|it| state(it, Some((from.clone(), call.clone()))));
                let is_lucky = self.random.one_in(8 + self.states.len() / 4);
                self.states.extend(after.clone().filter(|_| is_news || is_lucky));
                Some(after.unwrap_or_else(|| from.clone()))
            }
            Ruling::Failed | Ruling::Undecided => None,
        };
        let [trace, _] = trial.traces;
        if let Some((left, right)) = self.random.pick(&trace.questions) {
            self.recent.add(left);
            self.recent.add(if matches!(right, Value::Map(_) | Value::Set(_)) { &call.argument } else { right });
        }
        let attempt = Attempt { state: from.clone(), call, questions: trace.questions.into(), after };
        if is_news {
            self.last_news = self.so_far.calls;
            self.kept.push(attempt.clone());
        }
        Ok(attempt)
    }

    /// Tells whether the trial did something new. A branch counts again when a call through it first succeeds, since
    /// only then does its work show.
    fn note(&mut self, trial: &Trial, target: usize) -> bool {
        let known = self.features.len();
        let succeeded = u64::from(matches!(trial.ruling, Ruling::Succeeded(_)));
        for (side, trace) in trial.traces.iter().enumerate() {
            let salt = mix((target as u64) << 2 | (side as u64) << 1 | succeeded);
            let mut branches = trace.branches.clone();
            branches.sort_unstable();
            for run in branches.chunk_by(|a, b| a == b) {
                if self.features.insert(mix(salt ^ (u64::from(run[0]) << 8 | run.len().min(3) as u64))) {
                    self.reached[side].insert(run[0]);
                }
            }
            self.features.extend(trace.outcomes.iter().map(|outcome| outcome ^ salt).chain([salt]));
        }
        self.features.len() > known
    }
}
