//! Puts parameters in the place of a helper's arguments.

use std::collections::HashSet;

use xpile_python::{Name, Result};
use xpile_smartpy_language::tree::{Block, Expr, ExprKind, Local, Stmt};

use crate::host::Py;
use crate::walk::{blocks, expressions, operands, parts_mut, with_operands};

#[derive(Default)]
pub struct Holes {
    holes: Vec<Hole>,
}

struct Hole {
    argument: Expr,
    parameter: Local,
    is_used: bool,
}

impl Holes {
    pub fn offer(&mut self, name: &Name, argument: &Expr) {
        let mut name = name.to_string();
        while self.holes.iter().any(|hole| **hole.parameter.name() == name) {
            name.push('_');
        }
        self.holes.push(Hole {
            argument: argument.clone(),
            parameter: Local::new(name, argument.span),
            is_used: false,
        });
    }

    /// The parameters that were used, and their arguments.
    pub fn into_parameters(self) -> (Vec<Local>, Vec<Expr>) {
        self.holes.into_iter().filter(|hole| hole.is_used).map(|hole| (hole.parameter, hole.argument)).unzip()
    }

    /// `block` over parameters. Any variable that is not among its `own` becomes one too.
    pub fn fill(&mut self, block: &Block, own: &HashSet<Local>) -> Block {
        let mut filled = block.clone();
        filled.iter_mut().for_each(|statement| self.statement(statement, own));
        filled
    }

    fn statement(&mut self, statement: &mut Stmt, own: &HashSet<Local>) {
        let (exprs, blocks) = parts_mut(&mut statement.kind);
        exprs.into_iter().for_each(|expr| *expr = self.expr(expr, own));
        blocks.into_iter().flatten().for_each(|inner| self.statement(inner, own));
    }

    fn expr(&mut self, expr: &Expr, own: &HashSet<Local>) -> Expr {
        if let Some(hole) = self.holes.iter_mut().find(|hole| is_same(&hole.argument, expr)) {
            hole.is_used = true;
            return Expr::local(&hole.parameter, expr.span);
        }
        match expr.kind() {
            ExprKind::Local(local) if !own.contains(local) => {
                self.offer(local.name(), expr);
                self.expr(expr, own)
            }
            _ => with_operands(expr, |operand| self.expr(operand, own)),
        }
    }
}

pub fn is_same(left: &Expr, right: &Expr) -> bool {
    match (left.kind(), right.kind()) {
        (ExprKind::Local(left), ExprKind::Local(right)) => left == right,
        (left, right) => std::ptr::eq(left, right),
    }
}

/// How often `block` mentions `part`.
pub fn uses(py: &mut Py, block: &[Stmt], part: &Expr) -> Result<usize> {
    let (mut count, mut visited) = (0, 0);
    let mut statements: Vec<&Stmt> = block.iter().collect();
    while let Some(statement) = statements.pop() {
        statements.extend(blocks(&statement.kind).into_iter().flatten());
        let mut pending = expressions(&statement.kind);
        visited += 1;
        while let Some(expr) = pending.pop() {
            visited += 1;
            if is_same(expr, part) { count += 1 } else { pending.extend(operands(expr)) }
        }
    }
    py.spend(visited / 4).map(|()| count)
}

/// Puts `new` in the place of `part`. Every node that does not hold `part` stays the one that it was.
pub fn replace(statement: &mut Stmt, part: &Expr, new: &Expr) {
    fn within(expr: &Expr, part: &Expr, new: &Expr) -> Option<Expr> {
        if is_same(expr, part) {
            return Some(new.clone());
        }
        let mut has_changed = false;
        let rebuilt = with_operands(expr, |operand| {
            within(operand, part, new).inspect(|_| has_changed = true).unwrap_or_else(|| operand.clone())
        });
        has_changed.then_some(rebuilt)
    }
    let (exprs, blocks) = parts_mut(&mut statement.kind);
    for expr in exprs {
        *expr = within(expr, part, new).unwrap_or_else(|| expr.clone());
    }
    blocks.into_iter().flatten().for_each(|inner| replace(inner, part, new));
}
