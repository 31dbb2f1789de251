//! Looks again at the helpers that were kept, now that their types are known.

use std::collections::{HashMap, HashSet};

use xpile_ir::visit::{EachExpr, Visit, walk};
use xpile_ir::{Contract, Expr, ExprKind, Op, Span, Type, TypeKind};

/// The places of the helpers that are better expanded.
pub fn unhelpful(contract: &Contract) -> HashSet<Span> {
    let mut unhelpful = HashSet::new();
    let mut calls: HashMap<Span, (HashSet<usize>, usize)> = HashMap::new();
    let mut note = EachExpr(|expr: &Expr| {
        let ExprKind::Call(id, arguments) = &expr.kind else { return };
        let Some(function) = contract.functions.get(id.0) else { return };
        let (versions, count) = calls.entry(function.span).or_default();
        versions.insert(id.0);
        *count += 1;
        // Such an argument was taken not to fail, and so may now run too early.
        if arguments.iter().any(|argument| argument.any(|part| may_overflow(contract, part))) {
            unhelpful.insert(function.span);
        }
    });
    walk::contract(&mut note, contract);
    let has_too_many_versions =
        |(versions, count): &(HashSet<usize>, usize)| versions.len() > 1 && versions.len() * 3 > *count;
    unhelpful.extend(calls.iter().filter(|(_, calls)| has_too_many_versions(calls)).map(|(span, _)| *span));
    unhelpful
}

fn may_overflow(contract: &Contract, expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Op(Op::SubMutez, _) => true,
        ExprKind::Op(Op::Add | Op::Sub | Op::Mul | Op::Sum, _) => matches!(expr.ty.kind(), TypeKind::Mutez),
        ExprKind::Call(id, _) => contract.functions.get(id.0).is_some_and(|function| {
            let mut found = false;
            Visit::block(&mut EachExpr(|inner: &Expr| found |= may_overflow(contract, inner)), &function.body);
            found
        }),
        _ => false,
    }
}

/// Whether the two show the same types to the chain. A function's parameter has one type where each use of a tree
/// had its own, which could make a `nat` of an `int`.
pub fn same_interface(left: &Contract, right: &Contract) -> bool {
    visible_types(left) == visible_types(right)
}

fn visible_types(contract: &Contract) -> (Vec<Type>, HashSet<Type>) {
    let arguments = contract.entrypoints.iter().map(|entrypoint| entrypoint.signature.argument.clone());
    let views = contract.views.iter().flat_map(|view| [view.signature.argument.clone(), view.result.clone()]);
    let mut exchanged = HashSet::new();
    let mut note = EachExpr(|expr: &Expr| {
        if let ExprKind::Op(
            Op::Contract(_) | Op::View(_) | Op::Event { .. } | Op::Pack | Op::Unpack | Op::Ticket,
            operands,
        ) = &expr.kind
        {
            exchanged.extend(operands.iter().chain([expr]).map(|part| part.ty.clone()));
        }
    });
    walk::contract(&mut note, contract);
    (arguments.chain(views).chain([contract.storage.clone()]).collect(), exchanged)
}
