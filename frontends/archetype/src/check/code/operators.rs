//! Arithmetic, logic and comparison.

use num_traits::Zero;
use xpile_ir::{Expr, ExprKind, Literal, Op, Span, Type, TypeKind as T};

use super::branches::needs_hint;
use crate::check::Checker;
use crate::check::coerce::{convert, nudge, wider};
use crate::describe::describe;
use crate::fault::{Checked, refuse};
use crate::syntax::ast::{self, Operator};

impl Checker<'_, '_> {
    pub(super) fn not(&mut self, operand: &ast::Expr) -> Checked<Expr> {
        let operand = self.value(operand, None)?;
        let operand = self.bare(operand);
        unary(Op::Not, "not", operand)
    }

    pub(super) fn negate(&mut self, operand: &ast::Expr) -> Checked<Expr> {
        let operand = self.value(operand, None)?;
        let operand = self.bare(operand);
        Ok(match (&operand.kind, operand.ty.kind()) {
            (ExprKind::Literal(Literal::Int(value)), T::Nat | T::Int) => Expr::int(-value),
            (ExprKind::Literal(Literal::Int(value)), T::Duration | T::BlsFr) => {
                Expr::number(-value, operand.ty.clone())
            }
            (ExprKind::Literal(Literal::Rational(numerator, denominator)), _) => {
                Expr::literal(Literal::Rational(-numerator, denominator.clone()), Type::rational())
            }
            _ => unary(Op::Neg, "-", operand)?,
        })
    }

    pub(super) fn operation(
        &mut self,
        operator: Operator,
        left: &ast::Expr,
        right: &ast::Expr,
        span: Span,
    ) -> Checked<Expr> {
        let (left, right) = self.operands(left, right, matches!(operator, Operator::Equal | Operator::NotEqual))?;
        self.binary(operator, left, right, span)
    }

    pub(super) fn chain(&mut self, first: &ast::Expr, links: &[(Operator, ast::Expr)]) -> Checked<Expr> {
        let mut left = self.value(first, None)?;
        let mut comparisons = Vec::new();
        for (operator, written) in links {
            let right = self.value(written, None)?;
            let span = left.span.to(right.span);
            let (earlier, next) = (self.bare(left), right.refreshed());
            let later = self.bare(right);
            comparisons.push(self.binary(*operator, earlier, later, span)?);
            left = next;
        }
        Ok(comparisons.into_iter().reduce(Expr::and).unwrap_or(left))
    }

    /// Two values, of which each may settle the other's type.
    pub(super) fn operands(
        &mut self,
        left: &ast::Expr,
        right: &ast::Expr,
        keeps_options: bool,
    ) -> Checked<(Expr, Expr)> {
        let (left, right) = if needs_hint(left) && !needs_hint(right) {
            let right = self.value(right, None)?;
            (self.value(left, Some(&right.ty))?, right)
        } else {
            let left = self.value(left, None)?;
            let hint = Some(&left.ty).filter(|ty| needs_hint(right) || matches!(ty.kind(), T::Tuple(_) | T::Enum(_)));
            let right = self.value(right, hint)?;
            (left, right)
        };
        Ok(if left.ty == right.ty && keeps_options { (left, right) } else { (self.bare(left), self.bare(right)) })
    }

    pub(super) fn binary(&mut self, operator: Operator, left: Expr, right: Expr, span: Span) -> Checked<Expr> {
        let (left_type, right_type) = (left.ty.clone(), right.ty.clone());
        if operator == Operator::Divide && is_zero(&right) {
            return refuse(right.span, "this divides by zero", "change the divisor");
        }
        match (operator, left_type.kind(), right_type.kind()) {
            (Operator::Multiply, T::Int, T::Mutez) if left.as_int().is_none_or(|factor| *factor < Zero::zero()) => {
                self.warn(span, "a negative factor of an amount loses its sign", "make the factor a `nat`");
            }
            (Operator::Compare, T::Rational, _) | (Operator::Compare, _, T::Rational) => {
                self.warn(
                    span,
                    "`<=>` compares numerators first, not the values",
                    "compare rationals with `<` and `=`",
                );
            }
            _ => {}
        }
        let result = match comparison(operator) {
            Some(op) => compare(op, left, right)?,
            None => calculate(operator, left, right),
        };
        result.map(|result| result.at(span)).map_or_else(|| no_operator(operator, &left_type, &right_type, span), Ok)
    }
}

fn no_operator(operator: Operator, left: &Type, right: &Type, span: Span) -> Checked<Expr> {
    let help = match (operator, left.kind(), right.kind()) {
        _ if comparison(operator).is_some() && left == right => {
            "collections, lambdas, contracts and tickets do not compare"
        }
        (_, T::Option(_), _) | (_, _, T::Option(_)) => "take the value out of the option first",
        (Operator::Divide, T::Mutez, _) => "write `amount div n`, or multiply: `(1 / n) * amount`",
        (Operator::Add, T::Bytes | T::List(_), _) => "join them with `concat`",
        _ => "convert one side to the other's type",
    };
    refuse(span, format!("`{}` does not take `{}` and `{}`", operator.symbol(), describe(left), describe(right)), help)
}

fn is_zero(value: &Expr) -> bool {
    let is_number = matches!(value.ty.kind(), T::Nat | T::Int | T::Rational);
    is_number && matches!(&value.kind, ExprKind::Literal(Literal::Int(n) | Literal::Rational(n, _)) if n.is_zero())
}

fn unary(op: Op, symbol: &str, operand: Expr) -> Checked<Expr> {
    let (span, ty) = (operand.span, operand.ty.clone());
    let cause = || format!("`{symbol}` does not take a `{}`", describe(&ty));
    operate(op, [operand]).map_or_else(|| refuse(span, cause(), "convert the operand"), Ok)
}

/// The operation, if its operands fit.
pub(super) fn operate<const N: usize>(op: Op, operands: [Expr; N]) -> Option<Expr> {
    let ty = op.result(&operands.each_ref().map(|operand| &operand.ty))?;
    Some(Expr::typed_op(op, operands, ty))
}

fn comparison(operator: Operator) -> Option<Op> {
    Some(match operator {
        Operator::Equal => Op::Eq,
        Operator::NotEqual => Op::Ne,
        Operator::Less => Op::Lt,
        Operator::LessEqual => Op::Le,
        Operator::Greater => Op::Gt,
        Operator::GreaterEqual => Op::Ge,
        Operator::Compare => Op::Compare,
        _ => return None,
    })
}

/// A comparison, `min` or `max`, in the type that holds both sides.
pub(super) fn compare(op: Op, left: Expr, right: Expr) -> Checked<Option<Expr>> {
    let ty = match (left.ty.kind(), right.ty.kind()) {
        (T::Duration, T::Int | T::Nat) | (T::Int | T::Nat, T::Duration) if !matches!(op, Op::Eq | Op::Ne) => {
            Type::int()
        }
        (T::Duration, _) | (_, T::Duration) => Type::duration(),
        (T::String | T::Bytes, _) => right.ty.clone(),
        _ => wider(&left.ty, &right.ty).unwrap_or(left.ty.clone()),
    };
    Ok(operate(op, [nudge(left, Some(&ty))?, nudge(right, Some(&ty))?]))
}

fn calculate(operator: Operator, left: Expr, right: Expr) -> Option<Expr> {
    use Operator::*;
    let (left, right) = with_matching_literal(operator, left, right);
    let rational = |value| convert(value, &Type::rational()).ok();
    let whole = |value| convert(value, &Type::int()).ok();
    let (left_type, right_type) = (left.ty.clone(), right.ty.clone());
    match (operator, left_type.kind(), right_type.kind()) {
        (And, T::Bool, T::Bool) => Some(left.and(right)),
        (Or, T::Bool, T::Bool) => Some(left.or(right)),
        (Add, T::String, T::String) => operate(Op::Concat, [left, right]),
        (Subtract, T::Mutez, T::Mutez) => {
            Some(operate(Op::SubMutez, [left, right])?.or_fail(Expr::string("NAT_NEG_ASSIGN")))
        }
        (Subtract, T::Timestamp, T::Timestamp) => Some(Expr::typed_op(Op::Sub, [left, right], Type::duration())),
        (Subtract, T::BlsFr | T::BlsG1 | T::BlsG2, _) => operate(Op::Add, [left, operate(Op::Neg, [right])?]),
        (Add | Subtract, T::Timestamp, T::Int) | (Add, T::Int, T::Timestamp) => None,
        (Multiply, T::Int, T::Mutez) => operate(Op::Mul, [magnitude(left)?, right]),
        (Multiply, T::Rational, T::Mutez | T::Duration) => operate(Op::Scale, [left, right]),
        (Multiply, T::Mutez | T::Duration, T::Rational) => operate(Op::Scale, [right, left]),
        (Divide, T::Mutez, T::Mutez) => operate(
            Op::Divide,
            [rational(operate(Op::MutezToNat, [left])?)?, rational(operate(Op::MutezToNat, [right])?)?],
        ),
        (Divide, T::Duration, T::Duration) | (Divide, T::Duration, T::Int | T::Nat) => {
            operate(Op::Divide, [rational(whole(left)?)?, rational(whole(right)?)?])
        }
        (Divide, ..) | (Add | Subtract | Multiply, T::Rational, _) | (Add | Subtract | Multiply, _, T::Rational) => {
            operate(instruction(operator)?, [rational(left)?, rational(right)?])
        }
        (Add | Subtract, T::Duration, T::Int | T::Nat)
        | (Add | Subtract, T::Int | T::Nat, T::Duration)
        | (Multiply, T::Duration, T::Duration) => operate(instruction(operator)?, [whole(left)?, whole(right)?]),
        (Quotient | Remainder, ..) => {
            let parts = operate(Op::Ediv, [left, right])?.or_fail(Expr::string("DIV_BY_ZERO"));
            Some(parts.field(usize::from(operator == Remainder)))
        }
        _ => operate(instruction(operator)?, [left, right]),
    }
}

/// Makes the `1` of `count + 1` an `int` if `count` is one, which changes no result.
fn with_matching_literal(operator: Operator, left: Expr, right: Expr) -> (Expr, Expr) {
    use Operator::*;
    let is_arithmetic = matches!(operator, Add | Subtract | Multiply | Quotient | Remainder | QuotientRemainder);
    let matched = |value: Expr, other: &Type| match (value.as_int(), value.ty.kind(), other.kind()) {
        (Some(_), T::Nat, T::Int) if is_arithmetic => Expr { ty: Type::int(), ..value },
        _ => value,
    };
    let left_type = left.ty.clone();
    (matched(left, &right.ty), matched(right, &left_type))
}

fn magnitude(value: Expr) -> Option<Expr> {
    match value.as_int() {
        Some(literal) => Some(Expr::nat(literal.magnitude().clone()).at(value.span)),
        None => operate(Op::Abs, [value]),
    }
}

fn instruction(operator: Operator) -> Option<Op> {
    Some(match operator {
        Operator::Add => Op::Add,
        Operator::Subtract => Op::Sub,
        Operator::Multiply => Op::Mul,
        Operator::Divide => Op::Divide,
        Operator::QuotientRemainder => Op::Ediv,
        Operator::And => Op::BitAnd,
        Operator::Or => Op::BitOr,
        Operator::Xor => Op::Xor,
        Operator::ShiftLeft => Op::ShiftLeft,
        Operator::ShiftRight => Op::ShiftRight,
        _ => return None,
    })
}
