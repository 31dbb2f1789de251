//! What views, lambdas and functions may do.

use xpile_ir::visit::{EachExpr, Visit, walk};
use xpile_ir::{
    Action, Change, Contract, Diagnostic, Expr, ExprKind, Function, FunctionEffects, FunctionId, Root, Span, Step,
    Stmt, StmtKind, Type,
};

/// Gives the errors that it finds.
pub fn check(contract: &Contract, warnings: &mut Vec<Diagnostic>) -> Vec<Diagnostic> {
    let effects = FunctionEffects::new(contract);
    let mut errors = Vec::new();
    for stmt in contract.views.iter().flat_map(|view| &view.body) {
        let done = effects.of_stmt(stmt);
        if done.emits || !done.writes_storage.is_empty() {
            let error = Diagnostic::error(stmt.span, "a view cannot change the storage or send an operation");
            errors.push(error.help("do this in an entrypoint"));
        }
    }
    let mut lambdas = EachExpr(|expr: &Expr| {
        let ExprKind::Lambda(lambda) = &expr.kind else { return };
        let done = effects.of_block(&lambda.body);
        if done.touches_storage() || done.emits || done.reads_operations {
            let error = Diagnostic::error(expr.span, "a lambda cannot use the storage or send an operation");
            errors.push(error.help("pass what it needs in its argument"));
        }
    });
    walk::contract(&mut lambdas, contract);
    for (index, function) in contract.functions.iter().enumerate() {
        let done = effects.of_function(FunctionId(index));
        if function.result != Type::unit() && (done.emits || !done.writes_storage.is_empty()) {
            warnings.extend(lost_write(function, &effects));
        }
    }
    if !contract.functions.is_empty() {
        walk::contract(&mut Overwrites { contract, effects: &effects, warnings }, contract);
    }
    errors
}

/// Finds the instructions that change a part of something which a call among their operands changes too. The official
/// compiler reads the whole before that call.
struct Overwrites<'a> {
    contract: &'a Contract,
    effects: &'a FunctionEffects,
    warnings: &'a mut Vec<Diagnostic>,
}

impl Visit for Overwrites<'_> {
    fn stmt(&mut self, stmt: &Stmt) {
        let field = match &stmt.kind {
            StmtKind::Emit(_) => None,
            StmtKind::Asset(rows, _) => self.contract.assets.get(rows.asset().0).map(|asset| asset.field),
            StmtKind::Assign(place, change) if place.root == Root::Storage => match (place.path.as_slice(), change) {
                ([_], Change::Set(_) | Change::Apply(..) | Change::Decrease { .. }) => return,
                ([Step::Field(field), ..], _) => Some(*field),
                _ => return,
            },
            _ => return walk::stmt(self, stmt),
        };
        EachExpr(|expr: &Expr| {
            let ExprKind::Call(id, _) = expr.kind else { return };
            let done = self.effects.of_function(id);
            if field.map_or(done.emits, |field| done.writes_storage.contains(&field)) {
                let cause = "the official compiler may lose this call's effect, under the instruction around it";
                self.warnings.push(Diagnostic::warning(expr.span, cause).help("compute it first: `const x = …;`"));
            }
        })
        .stmt(stmt);
    }
}

/// The first write that the official compiler gets wrong in a function with a result and an effect.
fn lost_write(function: &Function, effects: &FunctionEffects) -> Option<Diagnostic> {
    struct Finder<'a>(Option<Span>, &'a FunctionEffects);
    impl Visit for Finder<'_> {
        fn expr(&mut self, expr: &Expr) {
            let is_lost = matches!(expr.kind, ExprKind::Call(id, _) if self.1.of_function(id).changes_state());
            self.0 = self.0.or(is_lost.then_some(expr.span));
            walk::expr(self, expr);
        }

        fn stmt(&mut self, stmt: &Stmt) {
            let is_lost = match &stmt.kind {
                StmtKind::Assign(_, Change::Apply(..) | Change::Decrease { .. }) => true,
                StmtKind::Assign(place, Change::Set(_)) => place.root == Root::Storage && place.path.len() > 1,
                StmtKind::Assign(place, _) => place.root == Root::Storage,
                StmtKind::Asset(_, Action::Update(_, changes)) => changes.fields.len() == 1,
                _ => false,
            };
            self.0 = self.0.or(is_lost.then_some(stmt.span));
            walk::stmt(self, stmt);
        }
    }
    let mut finder = Finder(None, effects);
    finder.block(&function.body);
    let cause = "the official compiler may lose this write, in a function with both a result and an effect";
    Some(
        Diagnostic::warning(finder.0?, cause)
            .help("xpile does what is written; a script built by Archetype 1.5.3 may differ"),
    )
}
