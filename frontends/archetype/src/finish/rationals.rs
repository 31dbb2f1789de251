//! Reduces the rationals that the official compiler reduces. It shows, since a rational is a pair on the chain.
//!
//! In code, that is a whole calculation on literals; in an initial value or a constant, anything that it can evaluate.

use std::collections::HashMap;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Euclid, Signed, Zero};
use xpile_ir::visit::{VisitMut, walk_mut};
use xpile_ir::{Change, Contract, Expr, ExprKind, Literal, Op, Step, Stmt, StmtKind, Type, TypeKind};

/// No script holds a larger number, and constants that square each other would never finish.
const MOST_BITS: u64 = 1 << 18;

type Fraction = (BigInt, BigInt);

/// The literal in lowest terms. The denominator is not zero.
pub fn reduced(numerator: BigInt, denominator: BigInt) -> Expr {
    let (numerator, denominator) = lowest_terms((numerator, denominator));
    Expr::literal(Literal::Rational(numerator, denominator), Type::rational())
}

fn lowest_terms((numerator, denominator): Fraction) -> Fraction {
    let divisor = numerator.gcd(&denominator) * denominator.signum();
    if divisor.is_zero() { (numerator, denominator) } else { (numerator / &divisor, denominator / divisor) }
}

pub fn fold(contract: &mut Contract) {
    let known = contract.declarations();
    let mut initial = Folder { contract: Some(&known), values: HashMap::new() };
    contract.constants.iter_mut().for_each(|constant| initial.expr(&mut constant.value));
    contract
        .parameters
        .iter_mut()
        .filter_map(|parameter| parameter.value.as_mut())
        .for_each(|value| initial.expr(value));
    initial.block(&mut contract.init);
    walk_mut::contract(&mut Folder { contract: None, values: HashMap::new() }, contract);
}

struct Folder<'a> {
    /// Given where names and whole-number arithmetic are evaluated too.
    contract: Option<&'a Contract>,
    values: HashMap<Expr, Option<Fraction>>,
}

impl VisitMut for Folder<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        if !is_calculation(expr) {
            return walk_mut::expr(self, expr);
        }
        if let Some((numerator, denominator)) = self.exact(expr) {
            *expr = reduced(numerator, denominator).at(expr.span);
        }
    }

    /// The operand of `r += …` is part of a calculation with `r`, so it stays as it is. That of a row's field does not.
    fn stmt(&mut self, stmt: &mut Stmt) {
        match &mut stmt.kind {
            StmtKind::Assign(place, Change::Apply(_, operand)) if is_calculation(operand) => self.place(place),
            _ => walk_mut::stmt(self, stmt),
        }
    }
}

fn is_calculation(expr: &Expr) -> bool {
    *expr.ty.kind() == TypeKind::Rational
        && matches!(expr.kind, ExprKind::Op(Op::Add | Op::Sub | Op::Mul | Op::Divide | Op::Neg, _))
}

impl Folder<'_> {
    fn exact(&mut self, expr: &Expr) -> Option<Fraction> {
        let fraction = match &expr.kind {
            ExprKind::Literal(Literal::Rational(numerator, denominator)) => (numerator.clone(), denominator.clone()),
            ExprKind::Op(op, operands) if is_calculation(expr) => self.calculate(op, operands)?,
            _ if self.contract.is_none() => return None,
            ExprKind::Literal(Literal::Int(whole)) => (whole.clone(), 1.into()),
            ExprKind::Op(op, operands) => self.calculate(op, operands)?,
            ExprKind::Field(parts, index) if expr.as_stored().is_none() => self.divide(parts, *index)?,
            _ => self.named(expr)?,
        };
        (!fraction.1.is_zero() && fraction.0.bits().max(fraction.1.bits()) < MOST_BITS).then(|| lowest_terms(fraction))
    }

    fn calculate(&mut self, op: &Op, operands: &[Expr]) -> Option<Fraction> {
        let operands = operands.iter().map(|operand| self.exact(operand)).collect::<Option<Vec<_>>>()?;
        Some(match (op, operands.as_slice()) {
            (Op::Add, [(a, b), (c, d)]) => (a * d + c * b, b * d),
            (Op::Sub, [(a, b), (c, d)]) => (a * d - c * b, b * d),
            (Op::Mul, [(a, b), (c, d)]) => (a * c, b * d),
            (Op::Divide, [(a, b), (c, d)]) => (a * d, b * c),
            (Op::Neg, [(a, b)]) => (-a, b.clone()),
            (Op::Abs, [(a, b)]) => (a.abs(), b.clone()),
            (Op::Floor, [(a, b)]) => (a.div_floor(b), 1.into()),
            (Op::Ceil, [(a, b)]) => (-(-a).div_floor(b), 1.into()),
            (Op::Min | Op::Max, [(a, b), (c, d)]) if (a * d < c * b) == (*op == Op::Min) => (a.clone(), b.clone()),
            (Op::Min | Op::Max, [_, second]) => second.clone(),
            (Op::ToInt | Op::ToRational | Op::Convert | Op::MutezToNat, [same]) => same.clone(),
            _ => return None,
        })
    }

    /// The quotient or the remainder of `div` and `%`.
    fn divide(&mut self, parts: &Expr, index: usize) -> Option<Fraction> {
        let ExprKind::Unwrap { value, .. } = &parts.kind else { return None };
        let ExprKind::Op(Op::Ediv, operands) = &value.kind else { return None };
        let (dividend, divisor) = (self.exact(operands.first()?)?.0, self.exact(operands.get(1)?)?.0);
        let (quotient, remainder) = (!divisor.is_zero()).then(|| dividend.div_rem_euclid(&divisor))?;
        Some((if index == 0 { quotient } else { remainder }, 1.into()))
    }

    /// The value of a constant, or the first value of a variable.
    fn named(&mut self, name: &Expr) -> Option<Fraction> {
        if let Some(known) = self.values.get(name) {
            return known.clone();
        }
        let contract = self.contract?;
        let value = match &name.kind {
            ExprKind::Constant(id) => &contract.constants.get(id.0)?.value,
            _ => contract.init.iter().find_map(|stmt| match &stmt.kind {
                StmtKind::Assign(place, Change::Set(value)) if place.path == [Step::Field(name.as_stored()?)] => {
                    Some(value)
                }
                _ => None,
            })?,
        };
        let fraction = self.exact(value);
        self.values.insert(name.clone(), fraction.clone());
        fraction
    }
}
