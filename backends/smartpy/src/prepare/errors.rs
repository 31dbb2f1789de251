//! Names the errors that are pairs of strings and that occur often, as an author would.

use indexmap::IndexMap;
use xpile_ir::visit::{VisitMut, walk_mut};
use xpile_ir::{Constant, ConstantId, Contract, Expr, ExprKind, Literal, Stmt, StmtKind};

/// An error that occurs fewer times stays in its places.
const FEWEST_USES: usize = 2;

pub fn name_repeated(contract: &mut Contract) {
    let mut uses: IndexMap<Expr, usize> = IndexMap::new();
    let mut count = EachError(|error: &mut Expr| {
        if name_of(error).is_some() {
            *uses.entry(error.clone()).or_default() += 1;
        }
    });
    walk_mut::contract(&mut count, contract);
    uses.retain(|_, count| *count >= FEWEST_USES);
    let first = contract.constants.len();
    let mut refer = EachError(|error: &mut Expr| {
        uses.get_index_of(&*error)
            .into_iter()
            .for_each(|index| error.kind = ExprKind::Constant(ConstantId(first + index)));
    });
    walk_mut::contract(&mut refer, contract);
    for value in uses.into_keys() {
        let name = name_of(&value).unwrap_or_default().into();
        contract.constants.push(Constant { name, value, comments: Default::default(), span: contract.span });
    }
}

/// `("KEY_EXISTS", "ledger")` as `LEDGER_KEY_EXISTS`.
fn name_of(error: &Expr) -> Option<String> {
    let ExprKind::Tuple(parts) = &error.kind else { return None };
    let [ExprKind::Literal(Literal::String(kind)), ExprKind::Literal(Literal::String(subject))] =
        [&parts.first()?.kind, &parts.last()?.kind]
    else {
        return None;
    };
    let name = format!("{}_{}", subject.trim_matches('_'), kind.trim_start_matches("ASSET_")).to_uppercase();
    (parts.len() == 2 && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')).then_some(name)
}

struct EachError<F>(F);

impl<F: FnMut(&mut Expr)> VisitMut for EachError<F> {
    fn expr(&mut self, expr: &mut Expr) {
        if let ExprKind::Unwrap { error, .. } = &mut expr.kind {
            self.0(error);
        }
        walk_mut::expr(self, expr);
    }

    fn stmt(&mut self, stmt: &mut Stmt) {
        if let StmtKind::Assert { error, .. } | StmtKind::Fail(error) = &mut stmt.kind {
            self.0(error);
        }
        walk_mut::stmt(self, stmt);
    }
}
