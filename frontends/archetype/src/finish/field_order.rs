//! The new values in `{ r with … }` and in an `update` run in the order of the fields' declarations.

use xpile_ir::visit::{VisitMut, walk_mut};
use xpile_ir::{Action, Change, Contract, Effects, Expr, ExprKind, FunctionEffects, Stmt, StmtKind};

/// Puts them in that order where it shows, and leaves the author's elsewhere.
pub fn settle(contract: &mut Contract) {
    walk_mut::contract(&mut Sorter(FunctionEffects::new(contract)), contract);
}

struct Sorter(FunctionEffects);

impl Sorter {
    fn of_change(&self, change: &Change) -> Effects {
        let mut effects = Effects { fails: matches!(change, Change::Decrease { .. }), ..Effects::default() };
        change.operands().into_iter().for_each(|operand| effects.add(&self.0.of(operand)));
        effects
    }
}

impl VisitMut for Sorter {
    fn stmt(&mut self, stmt: &mut Stmt) {
        walk_mut::stmt(self, stmt);
        if let StmtKind::Asset(
            _,
            Action::Update(_, changes) | Action::AddUpdate(_, changes) | Action::UpdateAll(changes),
        ) = &mut stmt.kind
        {
            sort(&mut changes.fields, |change| self.of_change(change));
        }
    }

    fn expr(&mut self, expr: &mut Expr) {
        walk_mut::expr(self, expr);
        if let ExprKind::With(_, fields) = &mut expr.kind {
            sort(fields, |value| self.0.of(value));
        }
    }
}

fn sort<T>(fields: &mut [(usize, T)], effects: impl Fn(&T) -> Effects) {
    if fields.is_sorted_by_key(|(field, _)| *field) {
        return;
    }
    let mut earlier = Effects::default();
    let mut shows = |(_, value): &(usize, T)| {
        let own = effects(value);
        let shows = !own.commutes_with(&earlier);
        earlier.add(&own);
        shows
    };
    if fields.iter().any(&mut shows) {
        fields.sort_by_key(|(field, _)| *field);
    }
}
