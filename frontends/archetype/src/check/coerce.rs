//! The conversions that Archetype makes without being asked.

use xpile_ir::{Diagnostic, Expr, ExprKind, Literal, Op, Type, TypeKind as T};

use super::Checker;
use crate::describe::describe;
use crate::fault::{Checked, refuse};
use crate::syntax::ast;

impl Checker<'_, '_> {
    pub(super) fn expect(&mut self, expr: &ast::Expr, ty: &Type) -> Checked<Expr> {
        let value = self.value(expr, Some(ty))?;
        self.coerce(value, ty)
    }

    pub(super) fn coerce(&mut self, value: Expr, ty: &Type) -> Checked<Expr> {
        let value = if matches!(ty.kind(), T::Option(_)) { value } else { self.bare(value) };
        let value = if matches!(ty.kind(), T::Nat | T::Int) { self.old_amount(value) } else { value };
        let (span, found) = (value.span, value.ty.clone());
        let converted = convert(value, ty).map_err(|_| mismatch(span, &found, ty))?;
        if found != *ty {
            check_literal(&converted)?;
        }
        Ok(converted)
    }

    /// The contents of an option that older versions did not wrap, for a place that takes no option.
    pub(super) fn bare(&mut self, value: Expr) -> Expr {
        if !self.was_bare(&value) {
            return value;
        }
        let help = "it fails with \"NOT_FOUND\" on `none`; say so with `const x ?= … : \"NOT_FOUND\"`";
        self.warn(value.span, "this is an option in today's Archetype", help);
        value.or_fail(Expr::string("NOT_FOUND"))
    }

    /// Older versions took an amount for its number of mutez.
    fn old_amount(&mut self, value: Expr) -> Expr {
        if !self.tree.is_old || value.ty != Type::mutez() {
            return value;
        }
        self.warn(value.span, "an amount is no longer a number", "write `mutez_to_nat(…)`");
        Expr::op(Op::MutezToNat, [value])
    }

    pub(super) fn was_bare(&self, value: &Expr) -> bool {
        match &value.kind {
            ExprKind::Op(Op::Nth, _) => true,
            ExprKind::Query(_, answer) => matches!(**answer, xpile_ir::Answer::Nth(_)),
            ExprKind::Op(Op::Get | Op::Slice, _) => self.tree.is_old,
            ExprKind::Local(local) => self.once_bare.contains(&local.id),
            _ => false,
        }
    }

    /// Gives all values the one type that holds each of them.
    pub(super) fn unify(&mut self, values: Vec<&mut Expr>, hint: Option<&Type>) -> Checked<Type> {
        let mut types = values.iter().filter(|value| !always_fails(value)).map(|value| &value.ty);
        let ty = match types.next() {
            None => hint.cloned().unwrap_or_else(Type::never),
            Some(first) => {
                types.try_fold(first.clone(), |a, b| wider(&a, b)).or(hint.cloned()).unwrap_or(first.clone())
            }
        };
        for value in values {
            *value = self.coerce(value.take(), &ty)?;
        }
        Ok(ty)
    }
}

/// Which of two types holds the other.
pub(super) fn wider(a: &Type, b: &Type) -> Option<Type> {
    let rank = |ty: &Type| [T::Nat, T::Int, T::Rational].iter().position(|kind| kind == ty.kind());
    if a == b { Some(a.clone()) } else { Some(if rank(a)? > rank(b)? { a } else { b }.clone()) }
}

pub(super) fn mismatch(span: xpile_ir::Span, found: &Type, wanted: &Type) -> Diagnostic {
    let error = Diagnostic::error(span, format!("expected `{}`, found `{}`", describe(wanted), describe(found)));
    error.help(match (found.kind(), wanted.kind()) {
        (T::Option(item), _) if item == wanted => "take the value out first: `const x ?= … : \"ERROR\"`",
        (_, T::Option(item)) if item == found => "wrap it: `some(…)`",
        (T::Int, T::Nat) => "convert it with `abs` or `int_to_nat`",
        (T::Rational, T::Int | T::Nat) => "round it with `floor` or `ceil`; `div` is the quotient of whole numbers",
        (T::Nat | T::Int, T::Mutez) => "write a unit, as in `2tz`, or multiply by `1utz`",
        (T::Mutez, T::Nat | T::Int) => "convert it with `mutez_to_nat`",
        _ => "change the value, or the type declared for its place",
    })
}

/// `value` as a `ty`; or else `value` back.
pub(super) fn convert(value: Expr, ty: &Type) -> Result<Expr, Expr> {
    if value.ty == *ty {
        return Ok(value);
    }
    let literal = if let ExprKind::Literal(literal) = &value.kind { Some(literal) } else { None };
    Ok(match (value.ty.kind(), ty.kind(), literal) {
        (T::Nat | T::Duration, T::Int, Some(Literal::Int(_)))
        | (T::String, T::Key | T::KeyHash | T::Signature | T::ChainId, Some(Literal::String(_)))
        | (
            T::Bytes,
            T::BlsFr | T::BlsG1 | T::BlsG2 | T::Chest | T::ChestKey | T::SaplingTransaction(_),
            Some(Literal::Bytes(_)),
        ) => Expr { ty: ty.clone(), ..value },
        (T::Nat | T::Int, T::Rational, Some(Literal::Int(whole))) => {
            Expr::literal(Literal::Rational(whole.clone(), 1.into()), ty.clone()).at(value.span)
        }
        (T::Nat | T::BlsFr, T::Int, _) => Expr::op(Op::ToInt, [value]),
        (T::Duration, T::Int, _) => Expr::typed_op(Op::Convert, [value], ty.clone()),
        (T::Nat | T::Int, T::Rational, _) => Expr::op(Op::ToRational, [convert(value, &Type::int())?]),
        (T::Address, T::Contract(argument), _) if *argument.kind() == T::Unit => {
            let contract = Expr::typed_op(Op::Contract(None), [value], Type::option(ty.clone()));
            contract.or_fail(Expr::string("ENTRY_NOT_FOUND"))
        }
        (T::Tuple(_), T::Tuple(_), _) if leaves(&value.ty) == leaves(ty) => {
            Expr::typed_op(Op::Convert, [value], ty.clone())
        }
        (T::Contract(a), T::Contract(b), _) if a.same_shape(b) => Expr::typed_op(Op::Convert, [value], ty.clone()),
        (T::Variant(_), T::Variant(_), _) | (T::List(_), T::List(_), _) if differ_in_names(&value.ty, ty) => {
            Expr::typed_op(Op::Convert, [value], ty.clone())
        }
        _ if always_fails(&value) => failing_as(value, ty),
        _ => return Err(value),
    })
}

/// `value` as a `ty` if it can be one, and else as it is.
pub(super) fn nudge(value: Expr, ty: Option<&Type>) -> Checked<Expr> {
    let Some(ty) = ty.filter(|ty| **ty != value.ty) else { return Ok(value) };
    let value = convert(value, ty).unwrap_or_else(|unchanged| unchanged);
    check_literal(&value).map(|()| value)
}

/// Whether the type was written `or<…>`, even if its sides have names on the wire.
pub(super) fn is_or(ty: &Type) -> bool {
    let is_side = |case: &xpile_ir::Field| case.annotation.as_ref() != Some(&case.name);
    matches!(ty.kind(), T::Variant(cases) if cases.list.iter().all(is_side))
}

fn differ_in_names(a: &Type, b: &Type) -> bool {
    match (a.kind(), b.kind()) {
        (T::List(a), T::List(b)) => differ_in_names(a, b),
        (left, right) => is_or(a) && is_or(b) && left.children() == right.children(),
    }
}

/// The parts of a tuple, with those of a last part that is a tuple too.
pub(super) fn leaves(ty: &Type) -> Vec<Type> {
    match ty.kind() {
        T::Tuple(parts) => match parts.split_last() {
            Some((last, before)) => before.iter().cloned().chain(leaves(last)).collect(),
            None => Vec::new(),
        },
        _ => vec![ty.clone()],
    }
}

fn always_fails(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Fail(_) => true,
        ExprKind::Block(_, last) => always_fails(last),
        ExprKind::If(_, then, otherwise) => always_fails(then) && always_fails(otherwise),
        ExprKind::Match(choice) => choice.bodies().all(always_fails),
        _ => false,
    }
}

fn failing_as(mut value: Expr, ty: &Type) -> Expr {
    let branches: Vec<&mut Expr> = match &mut value.kind {
        ExprKind::Block(_, last) => vec![last],
        ExprKind::If(_, then, otherwise) => vec![then, otherwise],
        ExprKind::Match(choice) => choice.bodies_mut().collect(),
        _ => Vec::new(),
    };
    for branch in branches {
        *branch = failing_as(branch.take(), ty);
    }
    Expr { ty: ty.clone(), ..value }
}

/// Refuses text that the chain would not take for a value of its type.
pub(super) fn check_literal(value: &Expr) -> Checked<()> {
    let ExprKind::Literal(Literal::String(text)) = &value.kind else { return Ok(()) };
    let node = xpile_michelson::Node::string(&**text);
    let is_valid = xpile_michelson::Type::from_node(&value.ty.shape())
        .is_ok_and(|ty| xpile_michelson::check_data(&node, &ty).is_ok());
    match value.ty.kind() {
        _ if is_valid => Ok(()),
        T::String => {
            refuse(value.span, "a string holds only printable ASCII and line breaks", "write other text as bytes")
        }
        _ => refuse(
            value.span,
            format!("this is not a valid `{}`", describe(&value.ty)),
            "its prefix, length or checksum is wrong; copy it again",
        ),
    }
}
