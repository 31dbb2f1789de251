//! A modern contract that no scenario originates, but that another contract of the file creates.

use xpile_ir::Span;
use xpile_smartpy_language::tree::{Block, Class, Contract, Expr, ExprKind, Origination, Prim, Stmt, StmtKind};

use crate::object::field;
use crate::walk::{blocks, expressions, operands};

/// `class` as the first `sp.create_contract` among `creators` makes it, with the place of that call.
/// A part of its storage that the creator computes becomes a contract parameter.
pub fn as_created(class: &Class, creators: &[std::rc::Rc<Class>]) -> Option<(Contract, Span)> {
    let methods = creators.iter().flat_map(|creator| &creator.methods);
    let (origination, span) = methods.into_iter().find_map(|method| in_block(&method.function.body, class))?;
    let mut contract = class.instantiate(Vec::new(), span).ok()?;
    let mut assign = |place, value| contract.setup.push(Stmt::new(StmtKind::Assign(place, value), span));
    if let Some(private) = &origination.private {
        assign(Expr::new(ExprKind::Private, span), private.clone());
    }
    let storage = Expr::new(ExprKind::Storage, span);
    let initial = |name: &str, value: &Expr| match is_written_out(value) {
        true => value.clone(),
        false => Expr::new(ExprKind::Parameter(name.into()), value.span),
    };
    match origination.storage.kind() {
        ExprKind::Record(fields) => {
            fields
                .iter()
                .for_each(|part| assign(field(storage.clone(), &part.name, span), initial(&part.name, &part.value)));
        }
        _ => assign(storage, initial("storage", &origination.storage)),
    }
    Some((contract, span))
}

fn in_block<'t>(block: &'t Block, class: &Class) -> Option<(&'t Origination, Span)> {
    block.iter().find_map(|statement| {
        let own = expressions(&statement.kind).into_iter().find_map(|expr| in_expr(expr, class));
        own.or_else(|| blocks(&statement.kind).into_iter().find_map(|inner| in_block(inner, class)))
    })
}

fn in_expr<'t>(expr: &'t Expr, class: &Class) -> Option<(&'t Origination, Span)> {
    match expr.kind() {
        ExprKind::Originate(origination) if origination.contract.span == class.span => Some((origination, expr.span)),
        ExprKind::Constant(_) => None,
        _ => operands(expr).into_iter().find_map(|operand| in_expr(operand, class)),
    }
}

fn is_written_out(expr: &Expr) -> bool {
    match expr.kind() {
        ExprKind::Literal(_) | ExprKind::Constant(_) | ExprKind::Function(_) => true,
        ExprKind::Record(_)
        | ExprKind::Cast(..)
        | ExprKind::Prim(Prim::Tuple | Prim::List | Prim::Set | Prim::Map | Prim::BigMap | Prim::Variant(_), _) => {
            operands(expr).into_iter().all(is_written_out)
        }
        _ => false,
    }
}
