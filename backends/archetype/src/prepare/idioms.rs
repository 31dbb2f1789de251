//! Shorter forms that Archetype has for what the source spells out.

use std::collections::HashMap;

use xpile_ir::visit::{EachExpr, RewriteExprs, VisitMut, walk, walk_mut};
use xpile_ir::{
    Block, Change, Contract, Expr, ExprKind, FunctionEffects, LocalId, Op, Pattern, Place, Step, Stmt, StmtKind,
    TypeKind as T, case,
};

use super::{is_error, is_unspecified};

pub fn rewrite(contract: &mut Contract) {
    inline_own_errors(contract);
    let mut reads: HashMap<LocalId, usize> = HashMap::new();
    let mut count = EachExpr(|expr: &Expr| {
        if let ExprKind::Local(local) = &expr.kind {
            *reads.entry(local.id).or_default() += 1;
        }
    });
    walk::contract(&mut count, contract);
    let mut idioms = Idioms { effects: FunctionEffects::new(contract), reads };
    walk_mut::contract(&mut idioms, contract);
}

/// A constant for an error that Archetype raises by itself would hide that it does.
fn inline_own_errors(contract: &mut Contract) {
    let is_own = |value: &Expr| match &value.kind {
        ExprKind::Tuple(parts) => {
            ["ASSET_NOT_FOUND", "ENTRY_NOT_FOUND"].map(Expr::string).iter().any(|code| parts.first() == Some(code))
        }
        _ => ["NAT_NEG_ASSIGN", "DIV_BY_ZERO", "ENTRY_NOT_FOUND", "OPTION_IS_NONE"].map(Expr::string).contains(value),
    };
    let constants = contract.constants.clone();
    let mut inline = RewriteExprs(|expr: &mut Expr| {
        if let ExprKind::Constant(id) = expr.kind
            && let Some(constant) = constants.get(id.0).filter(|constant| is_own(&constant.value))
        {
            *expr = constant.value.clone().at(expr.span);
        }
    });
    walk_mut::contract(&mut inline, contract);
    super::initial::drop_constants(contract, |_, value| is_own(value));
}

struct Idioms {
    effects: FunctionEffects,
    reads: HashMap<LocalId, usize>,
}

impl VisitMut for Idioms {
    fn block(&mut self, block: &mut Block) {
        walk_mut::block(self, block);
        for mut stmt in std::mem::take(block) {
            if let StmtKind::Assign(place, change) = &mut stmt.kind
                && let Some(shorter) = self.in_place(place, change)
            {
                *change = shorter;
            }
            if let Some(lookup) = block.pop_if(|lookup| self.call_by_name(lookup, &mut stmt)) {
                stmt.comments.absorb(lookup.comments);
            }
            block.push(stmt);
        }
    }
}

impl Idioms {
    /// `x := x + y` as `x += y`, `m := update(m, …)` as `m.update(…)`, and a checked subtraction that fails as `-=` does.
    fn in_place(&self, place: &Place, change: &Change) -> Option<Change> {
        let Change::Set(value) = change else { return None };
        let (result, error) = match &value.kind {
            ExprKind::Unwrap { value, error, .. } if is_error(error, "NAT_NEG_ASSIGN") => match &value.kind {
                ExprKind::Op(Op::IsNat, difference) => (difference.first()?, Some(error)),
                _ => (&**value, Some(error)),
            },
            _ => (value, None),
        };
        let ExprKind::Op(op, sides) = &result.kind else { return None };
        let (old, change) = match (op, sides.as_slice(), error) {
            (Op::Sub | Op::SubMutez, [old, amount], Some(error)) => {
                (old, Change::Decrease { amount: amount.clone(), error: (**error).clone() })
            }
            (Op::Add | Op::Sub | Op::Mul, [old, amount], None)
                if matches!(old.ty.kind(), T::Nat | T::Int | T::Mutez) && amount.ty == old.ty =>
            {
                (old, Change::Apply(op.clone(), amount.clone()))
            }
            (Op::Update, [key, value, old], None) if self.effects.of(old).is_pure() => match &value.kind {
                ExprKind::Case(case::SOME, value) => (old, Change::Put { key: key.clone(), value: (**value).clone() }),
                ExprKind::Case(..) => (old, Change::Remove(key.clone())),
                _ => (old, Change::Update { key: key.clone(), value: value.clone() }),
            },
            _ => return None,
        };
        let is_quiet = change.operands().into_iter().all(|operand| !self.effects.of(operand).changes_state());
        (is_quiet && without_errors(old.as_place()?) == without_errors(place.clone())).then_some(change)
    }

    /// Moves the lookup of an entrypoint into the transfer after it, if that is its only use.
    fn call_by_name(&self, lookup: &Stmt, transfer: &mut Stmt) -> bool {
        if let StmtKind::Let(Pattern::Bind(local), found) = &lookup.kind
            && let StmtKind::Emit(Expr { kind: ExprKind::Op(Op::Transfer, operands), .. }) = &mut transfer.kind
            && let [argument, _, contract] = operands.as_mut_slice()
            && *contract == local.read()
            && self.reads.get(&local.id) == Some(&1)
            && crate::write::found_entrypoint(found)
                .is_some_and(|(_, name)| name.is_some() || *argument == Expr::unit())
        {
            *contract = found.clone();
            return true;
        }
        false
    }
}

/// The place, with every error that nobody chose made the same.
fn without_errors(mut place: Place) -> Place {
    for step in &mut place.path {
        if let Step::Entry { error, .. } = step
            && is_unspecified(error)
        {
            *error = Expr::unspecified_error();
        }
    }
    place
}
