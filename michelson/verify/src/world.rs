//! The made-up chain around the two scripts. Its answers depend only on the question, so they tell whether both
//! scripts ask the same one.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use xpile_interpreter::{Context, World};
use xpile_michelson::{Address, Form, Key, KeyHash, Prim, Type, Value, binary, hash};

use crate::generate::{Generator, example, key};
use crate::pool::Pool;
use crate::random::{Random, mix};

/// Comparisons of one call that are kept.
const TRACED: usize = 256;
/// The widest gap between two counts that the search closes step by step.
const NEAR: u64 = 24;

thread_local! {
    static KEYS: [Key; 4] = [0, 1, 2, 3].map(key);
    static ACCOUNTS: [Rc<Address>; 4] = keys().map(|key| Rc::new(Address::account(key.hash())));
    static CROWD: Vec<Rc<Address>> = (4..32).map(|it| Rc::new(Address::account(key(it).hash()))).collect();
    static CONTRACTS: [Rc<Address>; 4] = [0, 1, 2, 3].map(|it| Rc::new(Address::contract(hash::blake2b_160(&[it, 1]))));
}

pub(crate) fn keys() -> [Key; 4] {
    KEYS.with(Clone::clone)
}

pub fn accounts() -> [Rc<Address>; 4] {
    ACCOUNTS.with(Clone::clone)
}

/// One of many more accounts, for a contract that wants a quorum.
pub(crate) fn stranger(random: &mut Random) -> Rc<Address> {
    CROWD.with(|crowd| crowd[random.below(crowd.len())].clone())
}

/// The contract under test, two others, and an address at which nothing is originated.
pub(crate) fn contracts() -> [Rc<Address>; 4] {
    CONTRACTS.with(Clone::clone)
}

pub fn own_address() -> Rc<Address> {
    let [own, ..] = contracts();
    own
}

/// What one run showed of itself.
#[derive(Default)]
pub struct Trace {
    /// Twice the site, plus one for its second branch.
    pub branches: Vec<u32>,
    /// A hash for each comparison, of its place and of how it came out.
    pub outcomes: Vec<u64>,
    /// For each comparison of two near numbers, a hash of its place and how far apart they were.
    pub gaps: Vec<(u64, u64)>,
    /// Values compared, and keys with the collection searched.
    pub questions: Vec<(Value, Value)>,
    place: u64,
}

pub struct StandIns<'a> {
    context: &'a Context,
    pub(crate) trace: Trace,
    /// Whether any answer stood in for cryptography or for another contract's view.
    pub(crate) was_asked: bool,
}

impl<'a> StandIns<'a> {
    pub fn new(context: &'a Context) -> Self {
        Self { context, trace: Trace::default(), was_asked: false }
    }

    fn answer(&mut self, question: &[Value]) -> Random {
        self.was_asked = true;
        let mut bytes = self.context.level.to_signed_bytes_le();
        question.iter().for_each(|part| bytes.extend(binary::encode(&without_code(part).to_node(Form::Packed))));
        Random::about(&bytes)
    }

    fn note(&mut self, left: &Value, right: &Value, outcome: u64) {
        let trace = &mut self.trace;
        trace.place = mix(trace.place + 1);
        if trace.questions.len() >= TRACED {
            trace.questions.drain(..TRACED / 2);
            trace.outcomes.sort_unstable();
            trace.outcomes.dedup();
        }
        trace.outcomes.push(trace.place ^ outcome);
        trace.questions.push((left.clone(), right.clone()));
    }
}

/// Two compilers write one lambda differently.
fn without_code(value: &Value) -> Value {
    fn has_code(value: &Value) -> bool {
        matches!(value, Value::Lambda(_)) || !value.all_children(|child| !has_code(child))
    }
    if has_code(value) { Value::Unit } else { value.clone() }
}

impl World for StandIns<'_> {
    fn accepts(&mut self, contract: &Address, _: &Type) -> bool {
        CONTRACTS.with(|[.., absent]| !contract.same_destination(absent))
    }

    fn view(&mut self, contract: &Address, name: &str, argument: &Value, [_, result]: [&Type; 2]) -> Option<Value> {
        let question = [Value::Address(Rc::new(contract.clone())), Value::String(name.into()), argument.clone()];
        let mut random = self.answer(&question);
        if !self.accepts(contract, result) || random.one_in(10) {
            return None;
        }
        let mut pool = Pool::of(argument);
        pool.add(&Value::pair(Value::Address(self.context.sender.clone()), Value::Timestamp(self.context.now.clone())));
        Generator::new(&mut random, &[&pool]).value(result)
    }

    fn voting_power(&mut self, baker: &KeyHash) -> BigInt {
        baker.digest[0].into()
    }

    fn global_constant(&mut self, hash: &str, ty: &Type) -> Option<Value> {
        self.was_asked = true;
        example(ty, hash)
    }

    fn check_signature(&mut self, key: &Key, signature: &[u8], message: &[u8]) -> bool {
        !self.answer(&[&key.to_bytes(), signature, message].map(Value::bytes)).one_in(3)
    }

    fn stand_in(&mut self, instruction: Prim, operands: &[Value]) -> Option<Value> {
        let mut random = self.answer(operands);
        let [_, other, ..] = accounts();
        let bytes = Value::bytes(match random.below(3) {
            0 => Value::int(random.below(5)).pack(),
            1 => Value::KeyHash(other.key_hash()?).pack(),
            _ => Vec::new(),
        });
        let change = Value::int(random.below(5) as i64 - 2);
        let opened = match instruction {
            Prim::OPEN_CHEST => bytes,
            _ => Value::pair(bytes, Value::pair(change, Value::EmptySaplingState)),
        };
        Some(Value::option((!random.one_in(4)).then_some(opened)))
    }

    fn branched(&mut self, site: u32, first: bool) {
        let branch = site * 2 + u32::from(!first);
        self.trace.place = mix(branch.into());
        self.trace.branches.push(branch);
    }

    fn compared(&mut self, left: &Value, right: &Value) {
        self.note(left, right, (left.cmp(right) as i8 + 2) as u64);
        if let (Value::Int(left), Value::Int(right), ..TRACED) = (left, right, self.trace.gaps.len())
            && let Some((left, right)) = left.to_i64().zip(right.to_i64())
        {
            self.trace.gaps.extend(Some((self.trace.place, left.abs_diff(right))).filter(|(_, gap)| *gap <= NEAR));
        }
    }

    fn searched(&mut self, key: &Value, collection: &Value) {
        self.note(key, collection, 0);
    }
}
