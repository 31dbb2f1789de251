//! Builtins that are told a type, between `<` and `>` or by their place.

use std::rc::Rc;

use num_traits::ToPrimitive;
use xpile_ir::{Expr, ExprKind, Lambda, Literal, Local, Op, Stmt, Type, TypeKind as T, case};
use xpile_michelson::{Node, Prim};

use super::Call;
use crate::check::Checker;
use crate::check::coerce::nudge;
use crate::describe::describe;
use crate::fault::{Checked, counted, refuse};
use crate::syntax::ast::{self, ExprKind as Written};

impl Checker<'_, '_> {
    /// `None` if there is no such builtin.
    pub(super) fn typed_builtin(&mut self, call: &Call, hint: Option<&Type>) -> Checked<Option<Expr>> {
        Ok(Some(match call.name {
            "none" => Expr::none(self.only_type(call)?),
            "some" => {
                let item = hint.and_then(|ty| if let T::Option(item) = ty.kind() { Some(item) } else { None });
                nudge(self.value(&call.exactly::<1>()?[0], item)?, item)?.some()
            }
            "left" => self.side(call, case::LEFT, hint)?,
            "right" => self.side(call, case::RIGHT, hint)?,
            "fail" | "fail_expr" => {
                let ty = if call.types.is_empty() {
                    hint.cloned().unwrap_or_else(Type::never)
                } else {
                    self.only_type(call)?
                };
                Expr::new(ExprKind::Fail(Box::new(self.error_value(&call.exactly::<1>()?[0])?)), ty, call.span)
            }
            "unpack" => {
                let ty = self.only_type(call)?;
                if !ty.holds(&|kind| matches!(kind, T::Contract(_))) && !ty.is_pushable() {
                    return refuse(
                        call.span,
                        format!("a `{}` cannot be unpacked", describe(&ty)),
                        "use a type that `pack` takes",
                    );
                }
                Expr::typed_op(Op::Unpack, [self.only_argument(call, &Type::bytes())?], Type::option(ty))
            }
            "make_list" | "make_set" | "make_map" | "make_big_map" => self.typed_collection(call)?,
            "lambda" => self.lambda(call, hint)?,
            "lambda_michelson" => self.michelson_lambda(call)?,
            "global_constant" => self.global_constant(call)?,
            "sapling_empty_state" => {
                let size = self.only_argument(call, &Type::nat())?;
                let Some(memo) = size.as_int().and_then(ToPrimitive::to_u16) else {
                    return refuse(size.span, "the memo size cannot be computed", "write a number below 65536");
                };
                Expr::typed_op(Op::SaplingEmptyState, [], Type::new(T::SaplingState(memo)))
            }
            "pairing_check" => {
                let pairs = Type::list(Type::tuple([Type::new(T::BlsG1), Type::new(T::BlsG2)]));
                Expr::op(Op::PairingCheck, [self.only_argument(call, &pairs)?])
            }
            "set_delegate" => Expr::op(Op::SetDelegate, [self.only_argument(call, &Type::option(Type::key_hash()))?]),
            "create_contract" => self.create_contract(call)?,
            _ => return self.contract_builtin(call),
        }))
    }

    pub(super) fn types<const N: usize>(&mut self, call: &Call) -> Checked<[Type; N]> {
        self.each(call.types, Self::ty)?.try_into().or_else(|_| {
            let cause = format!("`{}` takes {} between `<` and `>`", call.name, counted(N, "type"));
            refuse(call.span, cause, format!("write `{}<{}>(…)`", call.name, ["T"; N].join(", ")))
        })
    }

    pub(super) fn only_type(&mut self, call: &Call) -> Checked<Type> {
        self.types(call).map(|[only]| only)
    }

    /// `left<R>(x)`, `left<L, R>(x)`, and the same for `right`.
    fn side(&mut self, call: &Call, side: usize, hint: Option<&Type>) -> Checked<Expr> {
        let written = self.each(call.types, |checker, ty| match ty.kind {
            ast::TypeKind::Inferred => Ok(None),
            _ => checker.ty(ty).map(Some),
        })?;
        let (own, other) = match written.as_slice() {
            [other] => (None, other.clone()),
            [left, right] if side == case::LEFT => (left.clone(), right.clone()),
            [left, right] => (right.clone(), left.clone()),
            _ => (None, None),
        };
        let wanted = |case| hint.filter(|ty| matches!(ty.kind(), T::Variant(_)))?.payload(case);
        let [argument] = call.exactly()?;
        let value = match own {
            Some(own) => self.expect(argument, &own)?,
            None => nudge(self.value(argument, wanted(side).as_ref())?, wanted(side).as_ref())?,
        };
        let Some(other) = other.or(wanted(1 - side)) else {
            return refuse(call.span, "the other side's type is unknown", format!("write `{}<T>(…)`", call.name));
        };
        let ty = if side == case::LEFT { Type::or(value.ty.clone(), other) } else { Type::or(other, value.ty.clone()) };
        Ok(Expr::case(ty, side, value))
    }

    fn typed_collection(&mut self, call: &Call) -> Checked<Expr> {
        let ty = match call.name {
            "make_list" => Type::list(self.only_type(call)?),
            "make_set" => Type::set(self.only_type(call)?),
            "make_map" => self.types(call).map(|[key, value]| Type::map(key, value))?,
            _ => self.types(call).map(|[key, value]| Type::big_map(key, value))?,
        };
        if call.arguments.is_empty() { Ok(Expr::empty(ty)) } else { self.only_argument(call, &ty) }
    }

    /// The `x -> body` of `map` or `fold`, which may use any variable.
    pub(super) fn inline_function(
        &mut self,
        written: &ast::Expr,
        argument: Type,
        hint: Option<&Type>,
    ) -> Checked<(Local, Expr)> {
        let Written::Arrow { name, ty, body } = &written.kind else {
            return refuse(written.span, "expected a function", "write `x -> …`");
        };
        if let Some(declared) = ty.as_ref().map(|ty| self.ty(ty)).transpose()?.filter(|declared| *declared != argument)
        {
            return Err(crate::check::coerce::mismatch(name.span, &declared, &argument).into());
        }
        self.scoped(|checker| {
            let local = checker.bind(name, argument);
            Ok((local, nudge(checker.value(body, hint)?, hint)?))
        })
    }

    fn lambda(&mut self, call: &Call, hint: Option<&Type>) -> Checked<Expr> {
        let [function] = call.exactly()?;
        let wanted = hint
            .and_then(|ty| if let T::Lambda(argument, result) = ty.kind() { Some((argument, result)) } else { None });
        let declared = if call.types.is_empty() { None } else { Some(self.only_type(call)?) };
        let argument = match (&function.kind, wanted) {
            (Written::Arrow { ty: Some(ty), .. }, _) => self.ty(ty)?,
            (_, Some((argument, _))) => argument.clone(),
            _ => return refuse(function.span, "the argument's type is unknown", "write `(x : T) -> …`"),
        };
        let (local, mut value) = self.scoped(|checker| {
            checker.scope.lambda_start = Some(checker.scope.variables.len());
            checker.scope.row = None;
            checker.inline_function(function, argument, declared.as_ref().or(wanted.map(|(_, result)| result)))
        })?;
        if let Some(result) = &declared {
            value = self.coerce(value, result)?;
        }
        let ty = Type::lambda(local.ty.clone(), value.ty.clone());
        let lambda = Lambda { argument: local.pattern(), itself: None, body: vec![Stmt::give(value)] };
        Ok(Expr::new(ExprKind::Lambda(Box::new(lambda)), ty, call.span))
    }

    fn global_constant(&mut self, call: &Call) -> Checked<Expr> {
        let [hash] = call.exactly()?;
        let text = match &hash.kind {
            Written::Literal(crate::syntax::Literal::String(text)) => Some(text.as_str()),
            _ => hash.word(),
        };
        let Some(text) = text.filter(|text| text.starts_with("expr")) else {
            return refuse(hash.span, "expected the hash of a global constant", "it starts with `expr`");
        };
        let node = Node::apply(Prim::constant, [Node::string(text)]);
        Ok(Expr::literal(Literal::Michelson(Rc::new(node)), self.only_type(call)?))
    }
}
