//! The instructions on pairs, options, unions and collections.

use std::rc::Rc;

use super::stack::Operands;
use crate::error::Checked;
use crate::types::memo_size;
use crate::{Instr, List, Prim, Type, Value};

/// The last index of `GET n` and `UPDATE n`.
const MAX_INDEX: usize = 2047;

pub(super) fn comb(at: &mut Operands<'_>) -> Checked<Instr> {
    let [top] = at.peek()?;
    let index = |at: &Operands<'_>| at.arguments().and_then(|[index]| at.number(index, 0, MAX_INDEX));
    match at.prim {
        Prim::PAIR => {
            let count = at.count(at.args, Some(2), 2)?;
            let fields = at.stack[at.below(count)?..].iter().cloned();
            let comb = fields.reduce(|rest, field| Type::pair(field, rest)).ok_or_else(|| at.mismatch())?;
            at.replace(count, [comb]).map(|()| Instr::Pair(count))
        }
        Prim::UNPAIR => {
            let count = at.count(at.args, Some(2), 2)?;
            let fields = unpaired(&top, count).ok_or_else(|| at.mismatch())?;
            at.stack.pop();
            at.stack.extend(fields.into_iter().rev().cloned());
            Ok(Instr::Unpair(count))
        }
        Prim::UPDATE => {
            let (index, [part, whole]) = (index(at)?, at.peek()?);
            let updated = with_part(&whole, index, part).ok_or_else(|| at.mismatch())?;
            at.replace(2, [updated]).map(|()| Instr::Update(index))
        }
        _ => {
            let index = match at.prim {
                Prim::GET => index(at)?,
                _ => at.arguments::<0>().map(|_| if at.prim == Prim::CAR { 1 } else { 2 })?,
            };
            let part = part(&top, index).ok_or_else(|| at.mismatch())?.clone();
            at.replace(1, [part]).map(|()| Instr::Get(index))
        }
    }
}

fn unpaired(mut comb: &Type, count: usize) -> Option<Vec<&Type>> {
    let mut fields = Vec::with_capacity(count);
    for _ in 1..count {
        let (Prim::pair, [field, rest]) = comb.parts() else { return None };
        fields.push(field);
        comb = rest;
    }
    fields.push(comb);
    Some(fields)
}

fn part(comb: &Type, index: usize) -> Option<&Type> {
    match (index, comb.parts()) {
        (0, _) => Some(comb),
        (1, (Prim::pair, [left, _])) => Some(left),
        (_, (Prim::pair, [_, right])) => part(right, index - 2),
        _ => None,
    }
}

fn with_part(comb: &Type, index: usize, part: Type) -> Option<Type> {
    match (index, comb.parts()) {
        (0, _) => Some(part),
        (1, (Prim::pair, [_, right])) => Some(Type::pair(part, right.clone())),
        (_, (Prim::pair, [left, right])) => Some(Type::pair(left.clone(), with_part(right, index - 2, part)?)),
        _ => None,
    }
}

pub(super) fn empty(at: &mut Operands<'_>) -> Checked<Instr> {
    let (prim, value) = match at.prim {
        Prim::UNIT => (Prim::unit, Value::Unit),
        Prim::NONE => (Prim::option, Value::None),
        Prim::NIL => (Prim::list, Value::List(List::default())),
        Prim::EMPTY_SET => (Prim::set, Value::Set(Rc::default())),
        Prim::EMPTY_MAP => (Prim::map, Value::Map(Rc::default())),
        Prim::EMPTY_BIG_MAP => (Prim::big_map, Value::Map(Rc::default())),
        _ => (Prim::sapling_state, Value::EmptySaplingState),
    };
    let ty = match (prim, at.args) {
        (Prim::sapling_state, [size]) => Type::sapling(prim, memo_size(size)?),
        _ => Type::read_applied(prim, at.args, at.node)?,
    };
    at.replace(0, [ty]).map(|()| Instr::Push(value))
}

pub(super) fn wrap(at: &mut Operands<'_>) -> Checked<Instr> {
    let [top] = at.peek()?;
    let other = || at.arguments().and_then(|[other]| Type::read(other));
    let wrapped = match at.prim {
        Prim::LEFT => Type::apply(Prim::or, [top, other()?]),
        Prim::RIGHT => Type::apply(Prim::or, [other()?, top]),
        _ => at.arguments::<0>().map(|_| Type::option(top))?,
    };
    at.replace(1, [wrapped]).map(|()| Instr::Plain(at.prim))
}

pub(super) fn collection(at: &mut Operands<'_>) -> Checked<Instr> {
    let [] = at.arguments()?;
    match at.prim {
        Prim::SIZE => match at.peek::<1>()?[0].prim() {
            Prim::list | Prim::set | Prim::map | Prim::string | Prim::bytes => at.replace(1, [Type::leaf(Prim::nat)]),
            _ => Err(at.mismatch()),
        },
        Prim::UPDATE | Prim::GET_AND_UPDATE => update(at),
        _ => {
            let [item, collection] = at.peek()?;
            let result = match (at.prim, collection.parts()) {
                _ if collection.args().first() != Some(&item) => return Err(at.mismatch()),
                (Prim::CONS, (Prim::list, _)) => collection.clone(),
                (Prim::MEM, (Prim::set | Prim::map | Prim::big_map, _)) => Type::leaf(Prim::bool),
                (Prim::GET, (Prim::map | Prim::big_map, [_, value])) => Type::option(value.clone()),
                _ => return Err(at.mismatch()),
            };
            at.replace(2, [result])
        }
    }?;
    Ok(Instr::Plain(at.prim))
}

fn update(at: &mut Operands<'_>) -> Checked<()> {
    let [key, change, collection] = at.peek()?;
    let fits = match (collection.parts(), change.parts()) {
        ((Prim::set, [item]), (Prim::bool, _)) => *item == key && at.prim == Prim::UPDATE,
        ((Prim::map | Prim::big_map, [own_key, value]), (Prim::option, [new])) => *own_key == key && value == new,
        _ => false,
    };
    if fits { at.replace(if at.prim == Prim::UPDATE { 2 } else { 1 }, []) } else { Err(at.mismatch()) }
}
