//! Puts parameters in the place of a helper's arguments.

use std::collections::HashSet;

use xpile_python::Name;
use xpile_smartpy_language::tree::{Block, Expr, ExprKind, Local, Stmt, StmtKind};

use crate::walk::{blocks, expressions, operands, with_operands};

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
        use StmtKind::*;
        let (exprs, blocks): (Vec<&mut Expr>, Vec<&mut Block>) = match &mut statement.kind {
            Pass | SetResultType(_) => (vec![], vec![]),
            LetBlock(_, block) => (vec![], vec![block]),
            Let(_, value) | Eval(value) | SetType(value, _) | Fail(value) | Never(value) | Return(value) => {
                (vec![value], vec![])
            }
            If(condition, then, otherwise) => (vec![condition], vec![then, otherwise]),
            While(value, block) | For(_, value, block) | Modify(value, _, block) => (vec![value], vec![block]),
            Match { subject, arms, otherwise } => {
                (vec![subject], arms.iter_mut().map(|arm| &mut arm.body).chain([otherwise]).collect())
            }
            MatchList { subject, non_empty, empty, .. } => (vec![subject], vec![non_empty, empty]),
            Assign(place, value) | Update(place, _, value) | Delete(place, value) => (vec![place, value], vec![]),
            Push(place, value) | Add(place, value) | Remove(place, value) => (vec![place, value], vec![]),
            Assert(condition, error) => (std::iter::once(condition).chain(error).collect(), vec![]),
            Init(_, arguments) => (arguments.iter_mut().collect(), vec![]),
        };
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

fn is_same(left: &Expr, right: &Expr) -> bool {
    match (left.kind(), right.kind()) {
        (ExprKind::Local(left), ExprKind::Local(right)) => left == right,
        (left, right) => std::ptr::eq(left, right),
    }
}

/// How often `block` mentions `part`.
pub fn uses(block: &Block, part: &Expr) -> usize {
    fn within(expr: &Expr, part: &Expr) -> usize {
        if is_same(expr, part) { 1 } else { operands(expr).into_iter().map(|operand| within(operand, part)).sum() }
    }
    let own = block.iter().flat_map(|statement| expressions(&statement.kind)).map(|expr| within(expr, part));
    own.chain(block.iter().flat_map(|statement| blocks(&statement.kind)).map(|inner| uses(inner, part))).sum()
}
