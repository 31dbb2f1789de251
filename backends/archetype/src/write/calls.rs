//! Calls of functions.
//!
//! The official compiler inlines a function that has no result or has an effect, and any that a view calls. It binds
//! the arguments one after the other, so it runs them left to right, and a later one sees an earlier parameter in place
//! of a variable of the same name. It also takes a lone tuple for several arguments.

use xpile_ir::{Change, Expr, ExprKind, FunctionId, Local, Stmt, StmtKind, Type};

use super::{Item, Place, Routine, Writer};
use crate::prepare::has_effects;
use crate::tree::{Block, Commented, Expr as Written, Instruction};

impl Writer<'_> {
    pub(super) fn call(&mut self, function: FunctionId, arguments: &[Expr]) -> Written {
        if let Some((bound, call)) = self.safe_call(function, arguments) {
            return self.scoped(|writer| writer.bindings(&bound, &call));
        }
        self.needs.push(Item::Function(function.0));
        let name = self.globals.functions.get(function.0).cloned().unwrap_or_default();
        Written::call(name, self.values(arguments, Place::Declared))
    }

    /// A statement that is just a call, once `before` has declared the arguments that cannot stand in it.
    pub(super) fn with_arguments_bound(&mut self, stmt: &Stmt, before: &mut Block) -> Option<Stmt> {
        if !matches!(stmt.kind, StmtKind::Let(..) | StmtKind::Eval(_) | StmtKind::Return(_) | StmtKind::Assign(..)) {
            return None;
        }
        let mut stmt = Stmt::new(stmt.kind.clone(), stmt.span);
        let value = whole_value(&mut stmt.kind)?;
        let ExprKind::Call(function, arguments) = &value.kind else { return None };
        let (bound, call) = self.safe_call(*function, arguments)?;
        for bound in bound {
            if let StmtKind::Let(pattern, value) = &bound.kind {
                before.push(Commented::bare(Instruction::Line(self.declaration(pattern, value))));
            }
        }
        *value = call;
        Some(stmt)
    }

    /// Declarations of some arguments, and the call that reads them; `None` if the call is right as it stands.
    fn safe_call(&self, id: FunctionId, arguments: &[Expr]) -> Option<(Vec<Stmt>, Expr)> {
        let function = self.contract.functions.get(id.0)?;
        let is_inlined =
            function.result == Type::unit() || self.routine == Routine::View || has_effects(&self.effects, id);
        let first_bound = match arguments {
            [Expr { kind: ExprKind::Tuple(_), .. }] => 0,
            _ if is_inlined && self.depends_on_order(&function.params, arguments) => 1,
            _ => return None,
        };
        let (mut bound, mut arguments) = (Vec::new(), arguments.to_vec());
        for (argument, param) in arguments.iter_mut().zip(&function.params).skip(first_bound).rev() {
            if !matches!(argument.kind, ExprKind::Literal(_) | ExprKind::Constant(_)) {
                let given = Local::temporary(
                    format!("given_{}", self.locals.get(&param.id).map_or(&*param.name, String::as_str)),
                    argument.ty.clone(),
                );
                bound.push(given.bind(std::mem::replace(argument, given.read())));
            }
        }
        Some((bound, Expr::new(ExprKind::Call(id, arguments), function.result.clone(), function.span)))
    }

    fn depends_on_order(&self, params: &[Local], arguments: &[Expr]) -> bool {
        let name_of = |local: &Local| self.locals.get(&local.id);
        let is_captured = |(position, argument): (usize, &Expr)| {
            let hides = |local: &Local| {
                let mut earlier = params.iter().zip(arguments).take(position);
                name_of(local).is_some()
                    && earlier.any(|(param, given)| name_of(param) == name_of(local) && *given != local.read())
            };
            argument.any(|part| matches!(&part.kind, ExprKind::Local(local) if hides(local)))
        };
        arguments.iter().filter(|argument| self.effects.of(argument).fails).count() > 1
            || arguments.iter().enumerate().any(is_captured)
    }
}

fn whole_value(stmt: &mut StmtKind) -> Option<&mut Expr> {
    match stmt {
        StmtKind::Let(_, value)
        | StmtKind::Eval(value)
        | StmtKind::Return(value)
        | StmtKind::Assign(_, Change::Set(value)) => Some(value),
        _ => None,
    }
}
