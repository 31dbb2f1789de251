//! The official compiler sets the storage aside before it computes the operands of an update, and so forgets what a
//! call among them wrote. Only a plain assignment to a field is safe.

use xpile_ir::visit::{EachExpr, Visit};
use xpile_ir::{Block, Change, Diagnostic, Expr, ExprKind, Root, Span, Step, StmtKind};

use super::Lowerer;
use crate::infer::typed::Edit;

impl Lowerer<'_> {
    /// `block` is what one change was lowered to.
    pub(super) fn warn_of_lost_write(&mut self, block: &Block, edit: Edit, span: Span) {
        let Some(StmtKind::Assign(place, change)) = block.last().map(|stmt| &stmt.kind) else { return };
        let is_plain = matches!((edit, change), (Edit::Set, Change::Set(_)))
            && place.path.iter().all(|step| matches!(step, Step::Field(_)));
        if place.root != Root::Storage || is_plain || self.is_legacy() {
            return;
        }
        let mut writes = false;
        EachExpr(|expr: &Expr| {
            if let ExprKind::Call(function, _) = expr.kind {
                writes |= !self.effects.of_function(function).writes_storage.is_empty();
            }
        })
        .block(block);
        if writes {
            let cause = "a script built by SmartPy loses what the call in this update writes to the storage";
            let help = "xpile keeps the write; for the same result everywhere, assign the call to a variable first";
            self.warnings.push(Diagnostic::warning(span, cause).help(help));
        }
    }
}
