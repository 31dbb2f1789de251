//! The type of each operation's result.

use crate::TypeKind as T;
use crate::{Op, Type};

impl Op {
    /// Whether the operands leave the result's type open, so that the expression must state it.
    pub fn states_its_type(&self) -> bool {
        use Op::*;
        matches!(
            self,
            SelfEntrypoint(_) | Convert | Unpack | SaplingEmptyState | Contract(_) | View(_) | Michelson { .. }
        )
    }

    /// The result's type, or `None` if the operands do not fit or [`Op::states_its_type`].
    /// An expression may state any type of the same shape: a duration for an `int`, a record for a tuple.
    pub fn result(&self, operands: &[&Type]) -> Option<Type> {
        let kinds: Vec<&T> = operands.iter().map(|ty| ty.kind()).collect();
        self.number_result(&kinds).or_else(|| self.data_result(operands, &kinds)).or_else(|| self.chain_result(&kinds))
    }

    fn number_result(&self, operands: &[&T]) -> Option<Type> {
        use Op::*;
        let kind = match (self, operands) {
            (Add | Mul | BitAnd | BitOr | Xor | ShiftLeft | ShiftRight, [T::Nat, T::Nat]) => T::Nat,
            (Add | Sub | Mul, [T::Int | T::Nat, T::Int | T::Nat]) => T::Int,
            (Add | Sub | Mul, [T::Int | T::Nat | T::Duration, T::Int | T::Nat | T::Duration]) => T::Duration,
            (Add | Sub, [T::Timestamp, T::Int | T::Duration]) | (Add, [T::Int | T::Duration, T::Timestamp]) => {
                T::Timestamp
            }
            (Sub, [T::Timestamp, T::Timestamp]) => T::Int,
            (Add, [T::Mutez, T::Mutez]) | (Mul, [T::Mutez, T::Nat] | [T::Nat, T::Mutez]) => T::Mutez,
            (Add, [a @ (T::BlsFr | T::BlsG1 | T::BlsG2), b]) if a == b => (*a).clone(),
            (Mul, [a @ (T::BlsFr | T::BlsG1 | T::BlsG2), T::BlsFr]) => (*a).clone(),
            (Mul, [T::Int | T::Nat, T::BlsFr] | [T::BlsFr, T::Int | T::Nat]) => T::BlsFr,
            (Add | Sub | Mul | Divide, [T::Rational, T::Rational]) => T::Rational,
            (SubMutez, [T::Mutez, T::Mutez]) => T::Option(Type::mutez()),
            (Ediv, [a, b]) => {
                let (quotient, remainder) = match (a, b) {
                    (T::Nat, T::Nat) => (Type::nat(), Type::nat()),
                    (T::Duration, T::Int | T::Nat) => (Type::duration(), Type::nat()),
                    (T::Int | T::Nat | T::Duration, T::Int | T::Nat | T::Duration) => (Type::int(), Type::nat()),
                    (T::Mutez, T::Nat) => (Type::mutez(), Type::mutez()),
                    (T::Mutez, T::Mutez) => (Type::nat(), Type::mutez()),
                    _ => return None,
                };
                T::Option(Type::tuple([quotient, remainder]))
            }
            (Neg | Not | Sign, [T::Int | T::Nat]) | (ToInt, [T::Nat | T::Bytes | T::BlsFr]) => T::Int,
            (Neg, [a @ (T::BlsFr | T::BlsG1 | T::BlsG2)]) | (Neg | Abs, [a @ (T::Duration | T::Rational)]) => {
                (*a).clone()
            }
            (Abs, [T::Int]) | (ToNat, [T::Bytes]) | (MutezToNat, [T::Mutez]) | (BitAnd, [T::Int, T::Nat]) => T::Nat,
            (IsNat, [T::Int | T::Duration]) => T::Option(Type::nat()),
            (ToBytes, [T::Int | T::Nat]) | (ShiftLeft | ShiftRight, [T::Bytes, T::Nat]) => T::Bytes,
            (BitAnd | BitOr | Xor, [a @ (T::Bool | T::Bytes), b]) if a == b => (*a).clone(),
            (Not, [a @ (T::Bool | T::Bytes)]) => (*a).clone(),
            (NatToString, [T::Nat]) => T::String,
            (Range, [a @ (T::Int | T::Nat), rest @ ..])
                if matches!(rest.len(), 1 | 2) && rest.iter().all(|b| a == b) =>
            {
                T::List(Type::new((*a).clone()))
            }
            (RangeThrough, [T::Int, T::Int]) => T::List(Type::int()),
            (ToRational, [T::Int]) | (Simplify, [T::Rational]) | (ExpHorner, [T::Rational, T::Nat]) => T::Rational,
            (Scale, [T::Rational, a @ (T::Mutez | T::Duration)]) => (*a).clone(),
            (Floor | Ceil | Numerator, [T::Rational]) => T::Int,
            (Denominator, [T::Rational]) => T::Nat,
            _ => return None,
        };
        Some(Type::new(kind))
    }

    fn data_result(&self, operands: &[&Type], kinds: &[&T]) -> Option<Type> {
        use Op::*;
        let value_at = |key: &Type, map: &Type| map.entry().filter(|entry| entry.0 == key).map(|entry| entry.1.clone());
        let comparable = |a: &Type, b: &Type| a == b && a.is_comparable();
        Some(match (self, operands, kinds) {
            (Compare, [a, b], _) if comparable(a, b) => Type::int(),
            (Eq | Ne | Lt | Le | Gt | Ge, [a, b], _) if comparable(a, b) => Type::bool(),
            (Min | Max, [a, b], _) if comparable(a, b) => (*a).clone(),
            (Size, _, [T::String | T::Bytes | T::List(_) | T::Set(_) | T::Map(..) | T::IterableBigMap(..)]) => {
                Type::nat()
            }
            (Contains, [key, _], [_, T::Set(item) | T::List(item)]) if comparable(key, item) => Type::bool(),
            (Contains, [key, map], _) => value_at(key, map).map(|_| Type::bool())?,
            (Get, [key, map], _) => Type::option(value_at(key, map)?),
            (Update, [key, _, set], [_, T::Bool, T::Set(item)]) if *key == item => (*set).clone(),
            (Update, [key, _, map], [_, T::Option(value), _]) if value_at(key, map)? == *value => (*map).clone(),
            (GetAndUpdate, [key, old, map], [_, T::Option(value), _]) if value_at(key, map)? == *value => {
                Type::tuple([(*old).clone(), (*map).clone()])
            }
            (Cons, [head, list], [_, T::List(item)]) if *head == item => (*list).clone(),
            (Concat, [a, b], [T::String | T::Bytes, _]) | (Append, [a, b], [T::List(_), _]) if a == b => (*a).clone(),
            (Concat, _, [T::List(item)]) if matches!(item.kind(), T::String | T::Bytes) => item.clone(),
            (Slice, [_, _, text], [T::Nat, T::Nat, T::String | T::Bytes]) => Type::option((*text).clone()),
            (IsCase(case), [value], _) if *case < value.case_count() => Type::bool(),
            (Exec, [given, _], [_, T::Lambda(argument, result)]) if *given == argument => result.clone(),
            (Apply, [first, _], [_, T::Lambda(argument, result)]) => {
                Type::lambda(rest_after(first, argument)?, result.clone())
            }
            (Reverse, [list], [T::List(_)]) | (Head | Tail, [list, _], [T::List(_), T::Nat]) => (*list).clone(),
            (Nth, _, [T::List(item), T::Nat]) => Type::option(item.clone()),
            (Sum, _, [T::List(item)]) if matches!(item.kind(), T::Int | T::Nat | T::Mutez) => item.clone(),
            (Keys, _, [T::Set(item) | T::Map(item, _)]) | (Values, _, [T::Map(_, item)]) => Type::list(item.clone()),
            (Items, [map], [T::Map(..)]) => Type::list(map.item()?),
            (Pack, [_], _) => Type::bytes(),
            (Ticket, [contents, _], [_, T::Nat]) => Type::option(Type::ticket((*contents).clone())),
            (ReadTicket, _, [T::Ticket(contents)]) => Type::tuple([Type::address(), contents.clone(), Type::nat()]),
            (SplitTicket, [ticket, _], [T::Ticket(_), T::Tuple(_)]) => {
                Type::option(Type::tuple([(*ticket).clone(), (*ticket).clone()]))
            }
            (JoinTickets, [pair], _) => Type::option(pair.part(0)?.clone()),
            (SaplingVerifyUpdate, [_, state], [T::SaplingTransaction(_), T::SaplingState(_)]) => {
                Type::option(Type::tuple([Type::bytes(), Type::int(), (*state).clone()]))
            }
            (Transfer, [given, ..], [_, T::Mutez, T::Contract(argument)]) if given.same_shape(argument) => {
                Type::operation()
            }
            _ => return None,
        })
    }

    fn chain_result(&self, operands: &[&T]) -> Option<Type> {
        use Op::*;
        Some(match (self, operands) {
            (Sender | Source | SelfAddress, []) | (Address, [T::Contract(_)]) => Type::address(),
            (Amount | Balance, []) => Type::mutez(),
            (Now, []) => Type::timestamp(),
            (ChainId, []) => Type::chain_id(),
            (Level | TotalVotingPower | MinBlockTime, []) | (VotingPower, [T::KeyHash]) => Type::nat(),
            (Blake2b | Sha256 | Sha512 | Sha3 | Keccak, [T::Bytes]) => Type::bytes(),
            (HashKey, [T::Key]) => Type::key_hash(),
            (CheckSignature, [T::Key, T::Signature, T::Bytes]) | (PairingCheck, [T::List(_)]) => Type::bool(),
            (OpenChest, [T::ChestKey, T::Chest, T::Nat]) => Type::option(Type::bytes()),
            (ImplicitAccount, [T::KeyHash]) => Type::contract(Type::unit()),
            (IsImplicitAccount, [T::Address]) => Type::option(Type::key_hash()),
            (IsImplicitAddress, [T::Address]) => Type::bool(),
            (IndexAddress, [T::Address]) => Type::nat(),
            (GetAddressIndex, [T::Address]) => Type::option(Type::nat()),
            (SetDelegate, [T::Option(_)]) | (Event { .. }, [_]) => Type::operation(),
            (Originate(_), [T::Option(_), T::Mutez, _]) => Type::tuple([Type::operation(), Type::address()]),
            _ => return None,
        })
    }
}

/// What a lambda of `argument`, a tuple or a record of two fields, still takes once `first` is applied.
fn rest_after(first: &Type, argument: &Type) -> Option<Type> {
    let parts: Vec<&Type> = match argument.kind() {
        T::Tuple(parts) => parts.iter().collect(),
        T::Record(fields) if fields.list.len() == 2 => {
            fields.layout.leaves().into_iter().filter_map(|index| argument.part(index)).collect()
        }
        _ => return None,
    };
    let (head, rest) = parts.split_first()?;
    (*head == first).then(|| Type::tuple(rest.iter().copied().cloned()))
}
