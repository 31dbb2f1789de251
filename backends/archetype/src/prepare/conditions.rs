//! An `if` that asks for a case and then takes its payload becomes a `match`.

use xpile_ir::visit::{RewriteExprs, RewriteStmts, VisitMut, walk_mut};
use xpile_ir::{
    Arm, Block, Comments, Contract, Expr, ExprKind, FunctionEffects, Local, Match, Op, Pattern, Stmt, StmtKind,
    TypeKind as T, case,
};

use super::{is_simple, is_unspecified};

pub fn rewrite(contract: &mut Contract) {
    let known = contract.clone();
    let effects = FunctionEffects::new(&known);
    let mut rewrite = RewriteStmts(|mut stmt: Stmt| {
        if let Some(choice) = as_match(&stmt, &known, &effects) {
            stmt.kind = StmtKind::Match(choice);
        }
        vec![stmt]
    });
    walk_mut::contract(&mut rewrite, contract);
}

fn as_match(stmt: &Stmt, contract: &Contract, effects: &FunctionEffects) -> Option<Match<Block>> {
    let StmtKind::If(Expr { kind: ExprKind::Op(Op::IsCase(tested), operands), .. }, then, otherwise) = &stmt.kind
    else {
        return None;
    };
    let subject = operands.first().filter(|subject| is_simple(subject) && !subject.ty.holds_ticket())?;
    let (case, mut body, rest) = match subject.ty.kind() {
        T::Option(_) if *tested == case::NONE => (case::SOME, otherwise.clone(), then),
        // Cases that are not in a comb take several matches, and each would repeat the `else`.
        T::Variant(cases) if !cases.layout.is_comb() && !otherwise.is_empty() => return None,
        T::Option(_) | T::Variant(_) => (*tested, then.clone(), otherwise),
        _ => return None,
    };
    let name = match subject.ty.fields().and_then(|cases| cases.list.get(case)) {
        Some(case) => format!("{}_value", crate::names::snake_case(&case.name)),
        None => xpile_passes::name_for(&subject.clone().or_fail(Expr::unit()), contract),
    };
    let mut payload = Local::temporary(name, subject.ty.payload(case)?);
    let is_used = take_payloads(&mut body, subject, case, &payload, effects);
    if !is_used && (matches!(subject.ty.kind(), T::Option(_)) || super::operations::has_equality(&subject.ty, case)) {
        return None;
    }
    if let Some(Stmt { kind: first @ StmtKind::Let(Pattern::Bind(_), _), .. }) = body.first_mut()
        && let StmtKind::Let(Pattern::Bind(own), value) = first.clone()
        && value == payload.read()
    {
        *first = StmtKind::Pass;
        if effects.of_block(&body).writes.contains(&own.id) {
            body.insert(1, own.bind(value));
        } else {
            xpile_passes::substitute(&mut body, &payload, &own.read());
            payload = own;
        }
    }
    let payload = if is_used { payload.pattern() } else { Pattern::Ignore };
    let arms = vec![Arm { case, payload, body, comments: Comments::default() }];
    Some(Match { subject: subject.clone(), arms, otherwise: (subject.ty.case_count() > 1).then(|| rest.clone()) })
}

/// Reads `payload` in place of unwrapping `subject`, until that may have changed. Gives whether anything does.
fn take_payloads(body: &mut Block, subject: &Expr, case: usize, payload: &Local, effects: &FunctionEffects) -> bool {
    let (read, mut is_used) = (effects.of(subject), false);
    let mut replace = RewriteExprs(|expr: &mut Expr| {
        if matches!(&expr.kind, ExprKind::Unwrap { value, case: own, error }
            if **value == *subject && *own == case && is_unspecified(error))
        {
            (*expr, is_used) = (payload.read().at(expr.span), true);
        }
    });
    for stmt in body {
        let disturbs = effects.of_stmt(stmt).disturbs(&read);
        let changes_last = matches!(&stmt.kind, StmtKind::Assign(_, change)
            if change.operands().into_iter().all(|operand| !effects.of(operand).changes_state()));
        if !disturbs || changes_last {
            replace.stmt(stmt);
        }
        if disturbs {
            break;
        }
    }
    is_used
}
