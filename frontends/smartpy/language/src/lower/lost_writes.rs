//! The official compiler sets the storage aside before it computes the operands of an update, and so forgets what a
//! call among them wrote. Only a plain assignment to a field is safe. Sending an operation is such an update too.

use xpile_ir::visit::{EachExpr, Visit};
use xpile_ir::{Block, Change, Comprehension, Diagnostic, Expr, ExprKind, Op, Root, Span, Step, Stmt, StmtKind};

use super::Lowerer;
use super::call::keep;
use crate::infer::typed::Edit;

impl Lowerer<'_> {
    /// The official compiler takes `x = x + y` for `x += y`, which reads `x` first.
    pub(super) fn as_compound(&self, mut block: Block) -> Block {
        let mut before = Vec::new();
        if let [Stmt { kind: StmtKind::Assign(place, Change::Set(value)), .. }] = &mut block[..]
            && let [old, other] = arithmetic_operands(value)
            && !self.is_legacy()
            && self.effects.of(other).changes_state()
            && *old == place.read()
        {
            *old = keep(old.take(), "before", &mut before);
        }
        [before, block].concat()
    }

    pub(super) fn warn_of_effects_in(&mut self, each: &Comprehension) {
        let effects = self.effects.of(&each.value);
        if (effects.emits || !effects.writes_storage.is_empty()) && !self.is_legacy() {
            let cause = "a script built by SmartPy may mix values up around a call with effects in a comprehension";
            let help = "xpile compiles it as written; for the same result everywhere, write a loop";
            self.warnings.push(Diagnostic::warning(each.value.span, cause).help(help));
        }
    }

    /// `block` is what one change was lowered to.
    pub(super) fn warn_of_lost_write(&mut self, block: &Block, edit: Edit, span: Span) {
        if let Some(StmtKind::Emit(operation)) = block.last().map(|stmt| &stmt.kind)
            && self.effects.of(operation).emits
            && !self.is_legacy()
        {
            let cause = "a script built by SmartPy loses the operations that the call in this statement sends";
            let help = "xpile keeps them; for the same result everywhere, assign the call to a variable first";
            self.warnings.push(Diagnostic::warning(span, cause).help(help));
        }
        let Some(StmtKind::Assign(place, change)) = block.last().map(|stmt| &stmt.kind) else { return };
        let is_plain = matches!((edit, change, block.len()), (Edit::Set, Change::Set(_), 1))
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

/// A quotient and a difference of mutez are unwrapped from an option.
fn arithmetic_operands(expr: &mut Expr) -> &mut [Expr] {
    match &mut expr.kind {
        ExprKind::Op(Op::Add | Op::Sub | Op::SubMutez | Op::Mul | Op::Ediv, operands) => operands,
        ExprKind::Field(value, _) | ExprKind::Unwrap { value, .. } => arithmetic_operands(value),
        _ => &mut [],
    }
}
