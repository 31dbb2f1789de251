//! Inline Michelson, and the types of Michelson scripts.

use std::rc::Rc;

use xpile_ir::{Diagnostic, Expr, Literal, Op, Span, Type, TypeKind as T};
use xpile_michelson::{Node, Prim, Scope};

use super::Call;
use crate::check::Checker;
use crate::describe::describe;
use crate::fault::{Checked, refuse};
use crate::modules;
use crate::syntax::ast::{self, MichelsonCode};

impl Checker<'_, '_> {
    /// `michelson<result> { code } [inputs]`, whose last input is the top of the stack.
    pub(super) fn inline_michelson(
        &mut self,
        code: &MichelsonCode,
        result: Option<Type>,
        inputs: &[ast::Expr],
    ) -> Checked<Expr> {
        let mut operands = self.each(inputs, |checker, input| checker.value(input, None))?;
        let node = checked_code(code, operands.iter().map(|operand| &operand.ty), result.as_ref())?;
        operands.reverse();
        let op = Op::Michelson { code: Rc::new(node), results: usize::from(result.is_some()) };
        Ok(Expr::typed_op(op, operands, result.unwrap_or_else(Type::unit)).at(code.span))
    }

    pub(super) fn michelson_lambda(&mut self, call: &Call) -> Checked<Expr> {
        let [argument, result] = self.types(call)?;
        let [ast::Expr { kind: ast::ExprKind::Michelson { code, .. }, .. }] = call.arguments else {
            return refuse(call.span, "expected Michelson code", "write `lambda_michelson<A, R>({ … })`");
        };
        let node = checked_code(code, [&argument], Some(&result))?;
        Ok(Expr::literal(Literal::Michelson(Rc::new(node)), Type::lambda(argument, result)))
    }
}

/// The code, if it turns `inputs` (top last) into `result` and reaches nothing below them.
fn checked_code<'t>(
    code: &MichelsonCode,
    inputs: impl IntoIterator<Item = &'t Type>,
    result: Option<&Type>,
) -> Checked<Node> {
    let stack = inputs.into_iter().map(|ty| to_wire(ty, code.span)).collect::<Result<Vec<_>, _>>()?;
    let (node, fragment) =
        modules::michelson(&code.text, code.span, |node| xpile_michelson::check_code(node, stack, Scope::Lambda))
            .map_err(|error| error.help("inline code sees only its inputs: `michelson<T> { … } [a : b]`"))?;
    let wanted = result.map(|ty| to_wire(ty, code.span)).transpose()?;
    let bare =
        |types: &[xpile_michelson::Type]| types.iter().map(xpile_michelson::Type::to_bare_node).collect::<Vec<_>>();
    if fragment.stack.is_none_or(|left| bare(&left) == bare(wanted.as_slice())) {
        return Ok(node);
    }
    let wanted = result.map_or("nothing".into(), |ty| format!("one `{}`", describe(ty)));
    refuse(code.span, format!("this code must leave {wanted} on the stack"), "drop the rest, or correct the type")
}

fn to_wire(ty: &Type, span: Span) -> Result<xpile_michelson::Type, Diagnostic> {
    xpile_michelson::Type::from_node(&ty.shape()).map_err(|error| Diagnostic::error(span, error.message))
}

/// A type of the same shape, without names.
pub(super) fn from_wire(node: &Node) -> Option<Type> {
    let (prim, arguments) = node.as_prim()?;
    let memo = || u16::try_from(arguments.first()?.as_usize()?).ok();
    let child = |index: usize| from_wire(arguments.get(index)?);
    Some(Type::new(match prim {
        Prim::pair => {
            let mut parts = arguments.iter().map(from_wire).collect::<Option<Vec<_>>>()?;
            let last = parts.pop()?;
            return Some(Type::tuple(parts.into_iter().chain(crate::check::coerce::leaves(&last))));
        }
        Prim::or => return Some(Type::or(child(0)?, child(1)?)),
        Prim::option => T::Option(child(0)?),
        Prim::list => T::List(child(0)?),
        Prim::set => T::Set(child(0)?),
        Prim::contract => T::Contract(child(0)?),
        Prim::ticket => T::Ticket(child(0)?),
        Prim::map => T::Map(child(0)?, child(1)?),
        Prim::big_map => T::BigMap(child(0)?, child(1)?),
        Prim::lambda => T::Lambda(child(0)?, child(1)?),
        Prim::sapling_state => T::SaplingState(memo()?),
        Prim::sapling_transaction => T::SaplingTransaction(memo()?),
        Prim::mutez => T::Mutez,
        Prim::timestamp => T::Timestamp,
        other => crate::check::declare::simple_type(other.name())?,
    }))
}
