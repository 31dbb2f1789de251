//! Keeps the author's names for constants and types, which running the Python would otherwise lose.
//!
//! A value is known again by its address, so a name follows it through variables, arguments and imports, and stops
//! at the first computation.

use std::collections::HashMap;
use std::rc::Rc;

use xpile_ir::Span;
use xpile_python::{Function, Name, Value};
use xpile_smartpy_language::tree::{Alias, Comments, Constant, Expr, ExprKind, Prim, Type, TypeKind};

use super::comments;
use crate::host::Py;
use crate::object::Sp;
use crate::walk::operands;

#[derive(Default)]
pub(super) struct Names {
    /// By the value's address. The entry keeps the value alive, so that the address stays its own.
    given: HashMap<usize, (Value, Naming)>,
    /// By the place of the name, since a script runs afresh at each import. The text tells its runs' values apart.
    constants: HashMap<(Span, String), Rc<Constant>>,
    aliases: HashMap<usize, Type>,
}

#[derive(Clone)]
struct Naming {
    name: Name,
    span: Span,
}

/// The most nodes in an expression that is worth checking for a name.
const LARGEST_CONSTANT: usize = 200;

/// `name = value`, outside any function.
pub fn name_value(py: &mut Py, name: &str, value: &Value) {
    let deserves_name = match (value, value.foreign::<Sp>()) {
        (Value::Int(_) | Value::Str(_), _) => !name.starts_with("__"),
        (_, Some(Sp::Node(expr))) => is_constant(expr),
        (_, Some(Sp::Type(ty))) => !matches!(ty.kind(), TypeKind::Scalar(_) | TypeKind::Unknown | TypeKind::IntOrNat),
        _ => false,
    };
    if deserves_name {
        give(py, value, Naming { name: name.into(), span: py.here });
    }
}

/// A type that a function returns is named after the function, or after its class where that says more.
pub fn name_result(py: &mut Py, function: &Function, value: &Value) {
    let Some(Sp::Type(ty)) = value.foreign() else { return };
    if !matches!(ty.kind(), TypeKind::Record(_) | TypeKind::Variant(_)) {
        return;
    }
    let full = function.name();
    let words: Vec<&str> = full.split('_').filter(|word| !["", "get", "type", "t", "make"].contains(word)).collect();
    let name = match function.class_name() {
        Some(class) if words.is_empty() => class.clone(),
        _ if words.is_empty() || full.starts_with('<') => return,
        _ => words.join("_").into(),
    };
    give(py, value, Naming { name, span: function.span() });
}

fn give(py: &mut Py, value: &Value, naming: Naming) {
    if let Some(address) = value.address() {
        py.host.legacy.names.given.entry(address).or_insert((value.clone(), naming));
    }
}

/// Whether `expr` is written out in full, and neither empty nor large.
fn is_constant(expr: &Expr) -> bool {
    let (mut pending, mut count) = (vec![expr], 0);
    while let Some(part) = pending.pop() {
        let is_literal = matches!(
            part.kind(),
            ExprKind::Literal(_)
                | ExprKind::Constant(_)
                | ExprKind::Record(_)
                | ExprKind::Prim(Prim::Tuple | Prim::List | Prim::Set | Prim::Map | Prim::Variant(_), _)
        );
        count += 1;
        if !is_literal || count > LARGEST_CONSTANT {
            return false;
        }
        pending.extend(operands(part));
    }
    !matches!(expr.kind(), ExprKind::Prim(_, parts) if parts.is_empty())
}

/// A modern contract has its own names, and takes from Python only values.
fn naming(py: &Py, value: &Value) -> Option<Naming> {
    let (_, naming) = py.host.legacy.names.given.get(&value.address()?).filter(|_| !py.host.is_modern())?;
    Some(naming.clone())
}

fn comments_of(py: &Py, naming: &Naming) -> Comments {
    py.syntax_at(naming.span).map(|syntax| comments::around(&syntax, naming.span)).unwrap_or_default()
}

/// `expr`, under the name of the `value` that it was made from.
pub fn named_expr(py: &mut Py, value: &Value, expr: Expr) -> Expr {
    let Some(naming) = naming(py, value) else { return expr };
    let value = match expr.kind() {
        ExprKind::Constant(inner) => inner.value.clone(),
        _ => expr,
    };
    let identity = match value.kind() {
        ExprKind::Literal(literal) => format!("{literal:?}"),
        composite => format!("{composite:p}"),
    };
    let constant = Constant { comments: comments_of(py, &naming), name: naming.name, value, span: naming.span };
    let constant = py.host.legacy.names.constants.entry((naming.span, identity)).or_insert_with(|| Rc::new(constant));
    Expr::new(ExprKind::Constant(constant.clone()), py.here)
}

pub fn named_type(py: &mut Py, value: &Value, ty: Type) -> Type {
    let Some((naming, address)) = naming(py, value).zip(value.address()) else { return ty };
    let alias = Alias { comments: comments_of(py, &naming), name: naming.name, ty, span: naming.span };
    py.host.legacy.names.aliases.entry(address).or_insert_with(|| Type::new(TypeKind::Alias(Rc::new(alias)))).clone()
}
