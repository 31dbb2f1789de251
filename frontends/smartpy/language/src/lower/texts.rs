//! A module reads no escapes, so a text with one is written as packed bytes. This reads it as the text again.

use xpile_ir::visit::{RewriteExprs, walk_mut};
use xpile_ir::{Contract, Expr, ExprKind, Literal, Op, Type};
use xpile_michelson::{Prim, Value};

pub(super) fn unpack_literals(contract: &mut Contract) {
    let mut unpack = RewriteExprs(|expr: &mut Expr| {
        if let ExprKind::Unwrap { value, error, .. } = &expr.kind
            && let (ExprKind::Op(Op::Unpack, operands), ExprKind::Literal(_)) = (&value.kind, &error.kind)
            && let [Expr { kind: ExprKind::Literal(Literal::Bytes(packed)), .. }] = &operands[..]
            && expr.ty == Type::string()
            && let Some(Value::String(text)) = Value::unpack(packed, &xpile_michelson::Type::leaf(Prim::string))
            && text.contains(['\\', '\n', '"'])
        {
            expr.kind = ExprKind::Literal(Literal::String((*text).into()));
        }
    });
    walk_mut::contract(&mut unpack, contract);
}
