//! Of several ways to write a statement, takes the one with the fewest lines, and so names a part only to keep a
//! long line from falling apart.

use super::{Translator, names};
use crate::print;
use crate::syntax::{Expr, StmtKind};

impl Translator<'_> {
    /// The lines that the statement takes in the block being translated.
    pub(super) fn height(&self, kind: &StmtKind) -> usize {
        print::height(kind, self.depth)
    }

    /// The first of the shortest. The variables that it sets come into scope.
    pub(super) fn shortest(&mut self, ways: impl IntoIterator<Item = Vec<StmtKind>>) -> Vec<StmtKind> {
        let height = |way: &Vec<StmtKind>| way.iter().map(|kind| self.height(kind)).sum::<usize>();
        let way = ways.into_iter().min_by_key(height).unwrap_or_default();
        for kind in &way {
            if let StmtKind::Assign(Expr::Atom(name), ..) = kind {
                self.scope.push(name.clone());
            }
        }
        way
    }

    /// A statement that sets a free variable to `value`, and that variable. It is not in scope yet.
    pub(super) fn proposed(&self, wanted: &str, value: &Expr) -> (StmtKind, Expr) {
        let name = Expr::atom(names::unique(names::variable(wanted), |name| self.is_visible(name)));
        (StmtKind::Assign(name.clone(), "=", value.clone()), name)
    }

    /// `target = value`. A long value may be followed by its cast.
    pub(super) fn fitted_assignment(&mut self, target: Expr, value: Expr, may_cast_apart: bool) -> Vec<StmtKind> {
        let apart = as_cast(&value).filter(|_| may_cast_apart).map(|(bare, ty)| {
            let cast = Expr::apply("sp.cast", [target.clone(), ty.clone()]);
            vec![StmtKind::Assign(target.clone(), "=", bare.clone()), StmtKind::Expr(cast)]
        });
        let whole = vec![StmtKind::Assign(target, "=", value)];
        match apart {
            Some(apart) => self.shortest([whole, apart]),
            None => whole,
        }
    }

    /// A long choice between two results is an `if`, and a long result is named before its cast.
    pub(super) fn fitted_return(&mut self, value: Expr) -> Vec<StmtKind> {
        if let Some((bare, ty)) = as_cast(&value) {
            let (naming, result) = self.proposed("result", bare);
            let apart = vec![naming, StmtKind::Return(Expr::apply("sp.cast", [result, ty.clone()]))];
            return self.shortest([vec![StmtKind::Return(value)], apart]);
        }
        let Expr::Conditional(parts) = &value else { return vec![StmtKind::Return(value)] };
        let [then, condition, otherwise] = *parts.clone();
        let [then, otherwise] = [then, otherwise].map(|result| vec![StmtKind::Return(result).into()]);
        self.shortest([vec![StmtKind::Return(value)], vec![StmtKind::If(condition, then, otherwise)]])
    }
}

/// The value and the type of a cast.
pub(super) fn as_cast(expr: &Expr) -> Option<(&Expr, &Expr)> {
    let Expr::Call(callee, arguments) = expr else { return None };
    let [value, ty] = &arguments[..] else { return None };
    (**callee == Expr::atom("sp.cast")).then_some((&value.value, &ty.value))
}
