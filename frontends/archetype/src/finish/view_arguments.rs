//! The official compiler passes code the lambdas that it needs, and so has a view's callers supply them.

use xpile_ir::visit::{EachExpr, Visit};
use xpile_ir::{
    Answer, Block, Contract, Diagnostic, Expr, ExprKind, Function, Op, Rows, Span, Type, TypeKind, ViewKind,
};

/// A warning for each view whose official build takes more than its declared argument.
pub fn warnings(contract: &Contract) -> Vec<Diagnostic> {
    let needs_code = |function: &Function| first_in(&function.body, |expr| is_lambda_call(contract, expr)).is_some();
    let needs_code: Vec<bool> = contract.functions.iter().map(needs_code).collect();
    let is_cause = |expr: &Expr| match expr.kind {
        ExprKind::Call(id, _) => needs_code.get(id.0) == Some(&true),
        // Like a function, these are inlined in the view itself.
        ExprKind::Op(Op::NatToString | Op::ExpHorner, _) => false,
        _ => is_lambda_call(contract, expr),
    };
    let warning = |span| {
        Diagnostic::warning(span, "the official compiler adds a lambda to this view's argument, for this")
            .help("xpile keeps the declared argument; a script built by Archetype 1.5.3 differs")
    };
    let on_chain = contract.views.iter().filter(|view| view.kind != ViewKind::OffChain);
    on_chain.filter_map(|view| first_in(&view.body, is_cause)).map(warning).collect()
}

fn first_in(body: &Block, wanted: impl Fn(&Expr) -> bool) -> Option<Span> {
    let mut found = None;
    EachExpr(|expr: &Expr| found = found.or_else(|| wanted(expr).then_some(expr.span))).block(body);
    found
}

/// Whether the official compiler runs this through a lambda.
fn is_lambda_call(contract: &Contract, expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Call(id, _) => contract.functions.get(id.0).is_some_and(|callee| callee.result != Type::unit()),
        ExprKind::Query(rows, answer) => {
            matches!(**answer, Answer::Contains(_)) && !matches!(**rows, Rows::All(_) | Rows::Linked { .. })
        }
        ExprKind::Op(op, operands) => match op {
            Op::Nth | Op::Head | Op::Tail | Op::Simplify | Op::ExpHorner | Op::NatToString => true,
            Op::Contains => operands.last().is_some_and(|last| matches!(last.ty.kind(), TypeKind::List(_))),
            Op::Eq | Op::Ne | Op::Lt | Op::Le | Op::Gt | Op::Ge | Op::Neg | Op::Min | Op::Max => {
                operands.iter().any(|operand| operand.ty == Type::rational())
            }
            _ => false,
        },
        _ => false,
    }
}
