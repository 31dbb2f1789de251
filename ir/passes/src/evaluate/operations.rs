//! Built-in operations, while compiling. Those on plain values run on the Michelson interpreter.

use std::cmp::Ordering;

use xpile_interpreter::Failure;
use xpile_ir::{Expr, ExprKind, Lambda, Literal, Local, Op, Stmt, StmtKind, TypeKind, case};
use xpile_michelson::{Node, Prim, Scope, check_code};

use super::{Evaluated, Evaluator, Stop, part};
use crate::literals::{compare, from_value, is_constant, to_value, wire_type};
use crate::lower::builtins::spelled_out;

/// What checking and running one instruction costs, beside evaluating a node.
const INTERPRETER_FUEL: usize = 10;

/// The nodes in a value, with long literals counting for more.
pub fn weight(value: &Expr) -> usize {
    let mut total = 0;
    value.any(|node| {
        total += match &node.kind {
            ExprKind::Literal(Literal::Int(number)) => 1 + (number.bits() as usize / 256).pow(2),
            ExprKind::Literal(Literal::String(text)) => 1 + text.len() / 32,
            ExprKind::Literal(Literal::Bytes(bytes)) => 1 + bytes.len() / 32,
            _ => 1,
        };
        false
    });
    total
}

fn keys(collection: &Expr) -> Option<Vec<&Expr>> {
    match (&collection.kind, collection.ty.kind()) {
        (ExprKind::List(elements), TypeKind::Set(_)) => Some(elements.iter().collect()),
        (ExprKind::Map(entries), TypeKind::Map(..) | TypeKind::BigMap(..)) => {
            Some(entries.iter().map(|it| &it.0).collect())
        }
        _ => None,
    }
}

fn is_known(key: &Expr) -> bool {
    is_constant(key) && !key.any(|it| matches!(it.kind, ExprKind::Literal(Literal::Michelson(_))))
}

/// Whether the collection is written out with no doubt about its size and its order.
pub fn is_ordered(collection: &Expr) -> bool {
    match keys(collection) {
        Some(keys) => keys.len() < 2 || keys.into_iter().all(is_known),
        None => matches!(collection.kind, ExprKind::List(_)),
    }
}

/// Where a key is, or would go, in a set or a map of known keys.
pub fn position(collection: &Expr, key: &Expr) -> Option<Result<usize, usize>> {
    let keys = keys(collection)?;
    match keys[..] {
        [] => return Some(Err(0)),
        [only] if only == key => return Some(Ok(0)),
        _ => {}
    }
    let mut is_decided = keys.iter().all(|it| is_known(it));
    let found = keys.binary_search_by(|it| {
        compare(it, key).unwrap_or_else(|| {
            is_decided = false;
            Ordering::Equal
        })
    });
    is_decided.then_some(found)
}

/// [`Op::Update`] in place. Tells whether its operands were known well enough.
pub fn update(collection: &mut Expr, key: &Expr, value: &Expr) -> bool {
    let Some(at) = position(collection, key) else { return false };
    match (&mut collection.kind, &value.kind, at) {
        (ExprKind::List(set), ExprKind::Literal(Literal::Bool(true)), Err(at)) => set.insert(at, key.clone()),
        (ExprKind::List(set), ExprKind::Literal(Literal::Bool(false)), Ok(at)) => drop(set.remove(at)),
        (ExprKind::Map(map), ExprKind::Case(case::SOME, value), Ok(at)) => map[at].1 = Expr::clone(value),
        (ExprKind::Map(map), ExprKind::Case(case::SOME, it), Err(at)) => map.insert(at, (key.clone(), Expr::clone(it))),
        (ExprKind::Map(map), ExprKind::Case(..), Ok(at)) => drop(map.remove(at)),
        (_, ExprKind::Case(..) | ExprKind::Literal(Literal::Bool(_)), _) => {}
        _ => return false,
    }
    true
}

fn get(map: &Expr, key: &Expr) -> Option<Expr> {
    match (&map.kind, position(map, key)?) {
        (ExprKind::Map(entries), Ok(at)) => Some(entries.get(at)?.1.clone().some()),
        _ => Some(Expr::none(map.ty.entry()?.1.clone())),
    }
}

/// A partly applied lambda as a lambda of its own, which a storage can hold.
fn applied(first: &Expr, lambda: &Expr, whole: &Expr) -> Option<Expr> {
    let (ExprKind::Lambda(inner), TypeKind::Lambda(remaining, _)) = (lambda.refreshed().kind, whole.ty.kind()) else {
        return None;
    };
    let rest = Local::temporary("argument", remaining.clone());
    let argument = Expr::tuple([first.clone(), rest.read()]);
    let fits = matches!(lambda.ty.kind(), TypeKind::Lambda(taken, _) if *taken == argument.ty);
    (fits && inner.itself.is_none() && is_constant(first)).then(|| {
        let bind = Stmt::new(StmtKind::Let(inner.argument, argument), whole.span);
        let body = std::iter::once(bind).chain(inner.body).collect();
        let lambda = Lambda { argument: rest.pattern(), itself: None, body };
        Expr::new(ExprKind::Lambda(Box::new(lambda)), whole.ty.clone(), whole.span)
    })
}

/// An operation that needs only the outline of its operands.
fn on_outline(op: &Op, operands: &[&Expr]) -> Option<Expr> {
    let is_rational = operands.first().is_some_and(|first| *first.ty.kind() == TypeKind::Rational);
    let holds = |test: fn(Ordering) -> bool| match operands {
        [a, b] if !is_rational => compare(a, b).map(|order| Expr::bool(test(order))),
        _ => None,
    };
    match (op, operands) {
        (Op::Eq, _) => holds(Ordering::is_eq),
        (Op::Ne, _) => holds(Ordering::is_ne),
        (Op::Lt, _) => holds(Ordering::is_lt),
        (Op::Le, _) => holds(Ordering::is_le),
        (Op::Gt, _) => holds(Ordering::is_gt),
        (Op::Ge, _) => holds(Ordering::is_ge),
        (Op::IsCase(case), [Expr { kind: ExprKind::Case(found, _), .. }]) => Some(Expr::bool(found == case)),
        (Op::Contains, [key, collection]) => Some(Expr::bool(position(collection, key)?.is_ok())),
        (Op::Get, [key, map]) => get(map, key),
        (Op::Update | Op::GetAndUpdate, [key, value, collection]) => {
            let mut changed = Expr::clone(collection);
            update(&mut changed, key, value).then_some(())?;
            Some(if *op == Op::Update { changed } else { Expr::tuple([get(collection, key)?, changed]) })
        }
        (Op::Cons, [head, Expr { kind: ExprKind::List(tail), ty, span }]) => {
            Some(Expr::new(ExprKind::List(std::iter::once(*head).chain(tail).cloned().collect()), ty.clone(), *span))
        }
        (Op::Size, [collection]) if is_ordered(collection) => match &collection.kind {
            ExprKind::List(items) => Some(Expr::nat(items.len())),
            _ => keys(collection).map(|keys| Expr::nat(keys.len())),
        },
        _ => None,
    }
}

/// The instruction of an operation that depends on its operands alone.
fn instruction(op: &Op, result: &xpile_ir::Type) -> Option<Node> {
    use Prim::*;
    let prim = match op {
        Op::Unpack => return Option::Some(Node::apply(UNPACK, [result.item()?.shape()])),
        Op::Convert => return Option::Some(Node::seq([])),
        Op::Add => ADD,
        Op::Sub => SUB,
        Op::SubMutez => SUB_MUTEZ,
        Op::Mul => MUL,
        Op::Ediv => EDIV,
        Op::Neg => NEG,
        Op::Abs => ABS,
        Op::IsNat => ISNAT,
        Op::ToInt => INT,
        Op::ToNat => NAT,
        Op::ToBytes => BYTES,
        Op::ShiftLeft => LSL,
        Op::ShiftRight => LSR,
        Op::BitAnd => AND,
        Op::BitOr => OR,
        Op::Xor => XOR,
        Op::Not => NOT,
        Op::Compare => COMPARE,
        Op::Size => SIZE,
        Op::Concat => CONCAT,
        Op::Slice => SLICE,
        Op::Pack => PACK,
        Op::Blake2b => BLAKE2B,
        Op::Sha256 => SHA256,
        Op::Sha512 => SHA512,
        Op::Sha3 => SHA3,
        Op::Keccak => KECCAK,
        Op::HashKey => HASH_KEY,
        Op::CheckSignature => CHECK_SIGNATURE,
        Op::PairingCheck => PAIRING_CHECK,
        Op::IsImplicitAccount => IS_IMPLICIT_ACCOUNT,
        _ => return Option::None,
    };
    Option::Some(prim.into())
}

fn interpreted(op: &Op, operands: &[Expr], whole: &Expr) -> Option<Evaluated> {
    let code = instruction(op, &whole.ty)?;
    let stack = operands.iter().rev().map(to_value).collect::<Option<_>>()?;
    let types = operands.iter().rev().map(|operand| wire_type(&operand.ty)).collect::<Option<_>>()?;
    match xpile_interpreter::run(&check_code(&code, types, Scope::Lambda).ok()?.code, stack) {
        Ok(stack) => from_value(stack.last()?, &whole.ty).map(Ok),
        Err(Failure::Overflow) => Some(Err(Stop::Fails(Box::new(Expr::string("overflow")), whole.span))),
        Err(_) => None,
    }
}

impl Evaluator<'_> {
    /// Sorts a set or a map of known keys. Of two equal keys the first wins.
    pub(super) fn in_order(&mut self, mut collection: Expr) -> Evaluated {
        let Some(keys) = keys(&collection).filter(|keys| keys.len() > 1) else { return Ok(collection) };
        let Some(keys) = keys.into_iter().map(to_value).collect::<Option<Vec<_>>>() else {
            return self.residual(collection);
        };
        fn sort<T>(keys: Vec<xpile_michelson::Value>, items: &mut Vec<T>) {
            let mut keyed: Vec<_> = keys.into_iter().zip(items.drain(..)).collect();
            keyed.sort_by(|a, b| a.0.cmp(&b.0));
            keyed.dedup_by(|later, first| later.0 == first.0);
            items.extend(keyed.into_iter().map(|(_, item)| item));
        }
        match &mut collection.kind {
            ExprKind::List(elements) => sort(keys, elements),
            ExprKind::Map(entries) => sort(keys, entries),
            _ => {}
        }
        Ok(collection)
    }

    pub(super) fn operation(&mut self, op: &Op, operands: &[Expr], whole: &Expr) -> Evaluated {
        // A lookup in a variable must not cost a copy of it.
        if let (Op::Get | Op::Contains, [key, collection]) = (op, operands)
            && self.held(collection).is_some()
        {
            let key = self.expr(key)?;
            if let Some(found) = self.held(collection).and_then(|collection| on_outline(op, &[&key, collection])) {
                return self.spend(weight(&found)).map(|()| found);
            }
        }
        let operands = self.all(operands)?;
        if let Some(value) = on_outline(op, &operands.iter().collect::<Vec<_>>()) {
            return Ok(value);
        }
        if let Some(value) = interpreted(op, &operands, whole) {
            return self.spend(INTERPRETER_FUEL).and(value);
        }
        if let (Op::Exec, [argument, lambda]) = (op, &operands[..])
            && let Some(result) = self.execute(lambda, argument.clone())
        {
            return result;
        }
        if let (Op::Apply, [first, lambda], true) = (op, &operands[..], self.storage.is_some())
            && let Some(applied) = applied(first, lambda, whole)
        {
            return Ok(applied);
        }
        let is_symbolic = !operands.iter().all(|it| is_constant(it) || is_ordered(it));
        let mut left = Expr::new(ExprKind::Op(op.clone(), operands), whole.ty.clone(), whole.span);
        match (!is_symbolic).then(|| spelled_out(&mut self.helpers, &mut left)).flatten() {
            Some(spelled) => self.expr(&spelled),
            None if *op == Op::SaplingEmptyState => Ok(left),
            None => self.residual(left),
        }
    }

    fn execute(&mut self, function: &Expr, argument: Expr) -> Option<Evaluated> {
        match &function.kind {
            ExprKind::Lambda(lambda) => Some(self.nested(|it| {
                it.locals.extend(lambda.itself.iter().map(|itself| (itself.id, function.clone())));
                it.bind(&lambda.argument, argument);
                Ok(it.block(&lambda.body)?.unwrap_or_else(Expr::unit))
            })),
            ExprKind::Op(Op::Apply, operands) => {
                let [first, inner] = &operands[..] else { return None };
                let TypeKind::Lambda(whole, _) = inner.ty.kind() else { return None };
                let rest = match whole.kind() {
                    TypeKind::Tuple(parts) if parts.len() > 2 => {
                        (0..parts.len() - 1).map(|at| part(&argument, at)).collect()
                    }
                    TypeKind::Tuple(_) => vec![argument],
                    _ => return None,
                };
                self.execute(inner, Expr::tuple(std::iter::once(first.clone()).chain(rest)))
            }
            _ => None,
        }
    }
}
