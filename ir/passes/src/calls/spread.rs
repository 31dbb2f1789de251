//! A function that only takes its one argument apart gets the parts for parameters.

use std::collections::{HashMap, HashSet};

use xpile_ir::visit::{EachExpr, RewriteExprs, Visit, VisitMut, walk_mut};
use xpile_ir::{
    Block, Contract, Expr, ExprKind, Function, FunctionEffects, Local, Pattern, Stmt, StmtKind, Type, TypeKind,
};

pub fn parameters(contract: &mut Contract) -> bool {
    let declared = contract.types.iter().map(|declared| declared.ty.clone()).collect();
    walk_mut::contract(&mut PassedAtOnce { declared }, contract);
    let effects = FunctionEffects::new(contract);
    let mut spread = HashMap::new();
    for (index, calls) in super::calls(contract).into_iter().enumerate() {
        let function = &mut contract.functions[index];
        let [whole] = function.params.as_slice() else { continue };
        let literals = calls.iter().flatten().filter(|it| matches!(it.kind, ExprKind::Tuple(_) | ExprKind::Record(_)));
        // A record that has a name, or that callers hold anyway, is worth keeping.
        let gains = match (whole.ty.kind(), literals.count()) {
            (_, 0) => false,
            (TypeKind::Tuple(_), _) => true,
            (_, count) => count == calls.len() && contract.types.iter().all(|declared| declared.ty != whole.ty),
        };
        if !gains || whole.ty.holds_ticket() || effects.of_block(&function.body).writes.contains(&whole.id) {
            continue;
        }
        let (whole, order) = (whole.clone(), order(&whole.ty));
        if let Some(parts) = by_pattern(function, &whole).or_else(|| by_field(function, &whole)) {
            function.params = order.iter().map(|part| parts[*part].clone()).collect();
            spread.insert(index, order);
        }
    }
    let mut calls = RewriteExprs(|expr: &mut Expr| {
        let ExprKind::Call(id, arguments) = &mut expr.kind else { return };
        let (Some(order), Some(whole)) = (spread.get(&id.0), arguments.first_mut()) else { return };
        let mut before = Vec::new();
        if !matches!(whole.kind, ExprKind::Tuple(_) | ExprKind::Record(_) | ExprKind::Local(_)) {
            let held = Local::temporary("arguments", whole.ty.clone());
            before.push(held.bind(std::mem::replace(whole, held.read())));
        }
        let part = |index: &usize| match &mut whole.kind {
            ExprKind::Tuple(parts) | ExprKind::Record(parts) => parts[*index].take(),
            _ => whole.clone().field(*index),
        };
        *arguments = order.iter().map(part).collect();
        *expr = expr.take().after(before);
    });
    walk_mut::contract(&mut calls, contract);
    !spread.is_empty()
}

/// The parts from left to right, so that as arguments they run in the same order.
fn order(ty: &Type) -> Vec<usize> {
    ty.fields().map_or_else(|| (0..ty.kind().children().len()).collect(), |fields| fields.layout.leaves())
}

fn reads(function: &Function, whole: &Local) -> usize {
    let mut count = 0;
    EachExpr(|expr: &Expr| count += usize::from(matches!(&expr.kind, ExprKind::Local(read) if read == whole)))
        .block(&function.body);
    count
}

/// The variables of `(a, b) = whole`, if that is its only use. The statement goes.
fn by_pattern(function: &mut Function, whole: &Local) -> Option<Vec<Local>> {
    if reads(function, whole) != 1 {
        return None;
    }
    function.body.iter_mut().find_map(|stmt| {
        let StmtKind::Let(Pattern::Parts(patterns), value) = &stmt.kind else { return None };
        let variable = |(index, pattern): (usize, &Pattern)| match pattern {
            Pattern::Bind(local) => Some(local.clone()),
            Pattern::Ignore => Some(Local::temporary("unused", whole.ty.part(index)?.clone())),
            Pattern::Parts(_) => None,
        };
        let parts =
            (*value == whole.read()).then(|| patterns.iter().enumerate().map(variable).collect::<Option<_>>())??;
        stmt.kind = StmtKind::Pass;
        Some(parts)
    })
}

/// A variable for each part, if the argument is never used whole.
fn by_field(function: &mut Function, whole: &Local) -> Option<Vec<Local>> {
    let parts: Vec<Local> = match whole.ty.fields() {
        Some(fields) => fields.list.iter().map(|field| Local::new(field.name.clone(), field.ty.clone())).collect(),
        None => crate::parts_of(whole),
    };
    let mut spread = function.clone();
    RewriteExprs(|expr: &mut Expr| match &expr.kind {
        ExprKind::Field(record, index) if **record == whole.read() => *expr = parts[*index].read().at(expr.span),
        _ => {}
    })
    .block(&mut spread.body);
    (reads(&spread, whole) == 0).then(|| {
        *function = spread;
        parts
    })
}

/// Moves a record without a name into the call right after it, if that is the variable's only use.
struct PassedAtOnce {
    declared: HashSet<Type>,
}

impl VisitMut for PassedAtOnce {
    fn block(&mut self, block: &mut Block) {
        walk_mut::block(self, block);
        for at in 1..block.len() {
            let (before, after) = block.split_at_mut(at);
            let (Some(bound), Some((call, later))) = (before.last_mut(), after.split_first_mut()) else { continue };
            if let StmtKind::Let(Pattern::Bind(local), record @ Expr { kind: ExprKind::Record(_), .. }) =
                &mut bound.kind
                && let StmtKind::Eval(Expr { kind: ExprKind::Call(_, arguments), .. }) = &mut call.kind
                && *arguments == [local.read()]
                && !self.declared.contains(&record.ty)
                && !later.iter().any(|stmt| mentions(stmt, local))
            {
                *arguments = vec![record.take()];
                bound.kind = StmtKind::Pass;
                call.comments.absorb(std::mem::take(&mut bound.comments));
            }
        }
    }
}

fn mentions(stmt: &Stmt, local: &Local) -> bool {
    let effects = FunctionEffects::default().of_stmt(stmt);
    effects.reads.contains(&local.id) || effects.writes.contains(&local.id)
}
