//! Plain values met in code, storage and comparisons: those that a contract is likely to care about.

use num_bigint::BigInt;
use xpile_michelson::{Block, Body, Instr, Prim, Script, Type, Value};

use crate::generate::example;

const PER_KIND: usize = 128;
/// Values of a large storage that are looked at.
const VISITS: usize = 600;

#[derive(Clone, Default)]
pub struct Pool {
    kinds: [Vec<Value>; 9],
    turn: usize,
}

fn kind_of_type(prim: Prim) -> Option<usize> {
    use Prim::{address, bytes, chain_id, contract, int, key, key_hash, mutez, nat, string, timestamp};
    let kinds: [&[Prim]; 9] = [
        &[int, nat],
        &[mutez],
        &[timestamp],
        &[string],
        &[bytes],
        &[address, contract],
        &[key],
        &[key_hash],
        &[chain_id],
    ];
    kinds.iter().position(|kind| kind.contains(&prim))
}

fn kind_of(value: &Value) -> Option<usize> {
    kind_of_type(match value {
        Value::Int(_) => Prim::int,
        Value::Mutez(_) => Prim::mutez,
        Value::Timestamp(_) => Prim::timestamp,
        Value::String(_) => Prim::string,
        Value::Bytes(_) => Prim::bytes,
        Value::Address(_) => Prim::address,
        Value::Key(_) => Prim::key,
        Value::KeyHash(_) => Prim::key_hash,
        Value::ChainId(_) => Prim::chain_id,
        _ => return None,
    })
}

pub fn number(value: &Value) -> Option<BigInt> {
    match value {
        Value::Int(number) | Value::Timestamp(number) => Some(number.clone()),
        Value::Mutez(amount) => Some((*amount).into()),
        _ => None,
    }
}

impl Pool {
    pub fn of(value: &Value) -> Self {
        let mut pool = Self::default();
        pool.add(value);
        pool
    }

    pub fn of_kind(&self, prim: Prim) -> &[Value] {
        kind_of_type(prim).map_or(&[], |kind| &self.kinds[kind])
    }

    /// Adds the plain values inside `value`. Once a kind is full, its oldest goes.
    pub fn add(&mut self, value: &Value) {
        self.add_some(value, &mut { VISITS });
    }

    fn add_some(&mut self, value: &Value, visits: &mut usize) -> bool {
        let Some(left) = visits.checked_sub(1) else { return false };
        *visits = left;
        match kind_of(value).map(|kind| &mut self.kinds[kind]) {
            Some(known) if known.contains(value) || value.weight(64).is_none() => {}
            Some(known) if known.len() < PER_KIND => known.push(value.clone()),
            Some(known) => {
                self.turn += 1;
                known[self.turn % PER_KIND] = value.clone();
            }
            None => return value.all_children(|child| self.add_some(child, visits)),
        }
        true
    }

    pub fn add_script(&mut self, script: &Script) {
        script.views.iter().map(|view| &view.code).chain([&script.code]).for_each(|code| self.add_code(code));
    }

    fn add_code(&mut self, code: &Block) {
        for (at, instr) in code.iter().enumerate() {
            match instr {
                Instr::Push(_) if matches!(code.get(at + 1), Some(Instr::Typed(Prim::FAILWITH, _))) => {}
                Instr::Push(Value::Lambda(lambda)) if let Body::Code { code, .. } = &lambda.body => self.add_code(code),
                Instr::Push(value) => self.add(value),
                Instr::Typed(Prim::UNPACK, ty) => self.add_packed(ty),
                _ => instr.blocks().for_each(|block| self.add_code(block)),
            }
        }
    }

    fn add_packed(&mut self, ty: &Type) {
        for value in ["a", "b", "c"].into_iter().filter_map(|name| example(ty, name)) {
            self.add(&Value::bytes(value.pack()));
        }
    }
}
