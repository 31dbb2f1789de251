//! Operands of asset operations whose meaning depends on accidents of the official compiler. They are refused, since
//! neither what is written nor what is deployed would be a safe reading.

use xpile_ir::visit::{Visit, walk};
use xpile_ir::{Action, Answer, Contract, Diagnostic, Expr, ExprKind, FunctionEffects, Local, Rows, Stmt, StmtKind};

pub fn check(contract: &Contract) -> Vec<Diagnostic> {
    if contract.assets.is_empty() {
        return Vec::new();
    }
    let mut checker = Checker { contract, effects: FunctionEffects::new(contract), errors: Vec::new() };
    walk::contract(&mut checker, contract);
    checker.errors
}

struct Checker<'a> {
    contract: &'a Contract,
    effects: FunctionEffects,
    errors: Vec<Diagnostic>,
}

impl Checker<'_> {
    fn refuse(&mut self, expr: &Expr, cause: &str) {
        self.errors.push(Diagnostic::error(expr.span, cause).help("compute it first: `const x = …;`"));
    }

    /// A key or a count, which the official compiler evaluates once for each use.
    fn repeated(&mut self, operand: &Expr) {
        if self.effects.of(operand).changes_state() {
            self.refuse(operand, "this has an effect, which the official compiler repeats here");
        }
    }

    fn rows(&mut self, rows: &Rows) {
        match rows {
            Rows::All(_) | Rows::Keys(..) => {}
            Rows::Linked { key, .. } => self.repeated(key),
            Rows::Select { rows, .. } | Rows::Sort { rows, .. } => self.rows(rows),
            Rows::Head(rows, count) | Rows::Tail(rows, count) => {
                self.rows(rows);
                self.repeated(count);
            }
        }
    }
}

impl Visit for Checker<'_> {
    fn stmt(&mut self, stmt: &Stmt) {
        walk::stmt(self, stmt);
        let StmtKind::Asset(rows, action) = &stmt.kind else { return };
        self.rows(rows);
        match action {
            Action::Update(key, _) | Action::AddUpdate(key, _) => self.repeated(key),
            Action::Add(Expr { kind: ExprKind::Record(fields), .. }) => {
                let keys = self.contract.assets.get(rows.asset().0).into_iter().flat_map(|asset| &asset.keys);
                keys.filter_map(|key| fields.get(*key)).for_each(|key| self.repeated(key));
            }
            _ => {}
        }
        if let Action::Update(_, changes) | Action::AddUpdate(_, changes) | Action::UpdateAll(changes) = action {
            let operands = changes.fields.iter().flat_map(|(_, change)| change.operands());
            for operand in operands.filter(|operand| operand.any(|part| reads_other_row(part, &changes.row))) {
                self.refuse(operand, "the official compiler reads the fields in this query from the row being updated");
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        walk::expr(self, expr);
        if let ExprKind::Query(rows, answer) = &expr.kind {
            self.rows(rows);
            if let Answer::Nth(index) = &**answer {
                self.repeated(index);
            }
        }
    }
}

/// Whether this reads a field of a row of the same asset that some query walks.
fn reads_other_row(expr: &Expr, updated: &Local) -> bool {
    matches!(&expr.kind, ExprKind::Local(row) if row != updated && row.ty == updated.ty && &*row.name == "the")
}
