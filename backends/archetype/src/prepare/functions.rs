//! Inlines the calls that the official compiler cannot build, and gives every result its `return`.
//!
//! It stops at a function that calls one with an effect, and at one without a result that calls another such.

use xpile_ir::visit::{EachExpr, Visit, VisitMut, walk_mut};
use xpile_ir::{
    Block, Contract, Diagnostic, Expr, ExprKind, Function, FunctionEffects, FunctionId, Stmt, StmtKind, Type,
};
use xpile_passes::Declaration;

/// Expressions in one function after inlining. No script could hold so many.
const LARGEST_BODY: usize = 200_000;

pub fn has_effects(effects: &FunctionEffects, function: FunctionId) -> bool {
    let done = effects.of_function(function);
    done.emits || done.reads_operations || !done.writes_storage.is_empty()
}

/// For each function, whether a call of it has to stand alone.
pub fn effectful(contract: &Contract) -> Vec<bool> {
    let effects = FunctionEffects::new(contract);
    let functions = contract.functions.iter().enumerate();
    functions
        .map(|(index, function)| function.result == Type::unit() || has_effects(&effects, FunctionId(index)))
        .collect()
}

pub fn end_in_returns(contract: &mut Contract) {
    let functions = contract.functions.iter_mut().filter(|function| function.result != Type::unit());
    functions.for_each(|function| end_in_return(&mut function.body, &function.result));
    contract.views.iter_mut().for_each(|view| end_in_return(&mut view.body, &view.result));
}

pub fn rewrite(contract: &mut Contract) -> Result<(), Diagnostic> {
    let effects = FunctionEffects::new(contract);
    let mut inliner =
        Inliner { functions: contract.functions.clone(), effects: &effects, caller: None, inlined: Vec::new() };
    for declaration in xpile_passes::declaration_order(contract)? {
        let Declaration::Function(id) = declaration else { continue };
        let Some(mut function) = inliner.functions.get(id.0).cloned() else { continue };
        inliner.caller = Some(function.result.clone());
        inliner.block(&mut function.body);
        let mut size = 0;
        EachExpr(|_: &Expr| size += 1).block(&function.body);
        if size > LARGEST_BODY {
            let error = Diagnostic::error(
                function.span,
                format!("`{}` is too large with its calls written out", function.name),
            );
            return Err(
                error.help("in Archetype a function cannot call one that has an effect; call them from the entrypoint")
            );
        }
        inliner.functions.splice(id.0..=id.0, [function]);
    }
    inliner.caller = None;
    contract.entrypoints.iter_mut().for_each(|entrypoint| inliner.block(&mut entrypoint.body));
    contract.views.iter_mut().for_each(|view| inliner.block(&mut view.body));
    contract.functions = inliner.functions;
    for (index, function) in contract.functions.iter_mut().enumerate() {
        // What is marked so goes if nothing calls it any more.
        function.generated |= inliner.inlined.contains(&FunctionId(index));
        if function.result == Type::unit() {
            xpile_passes::drop_returns(&mut function.body);
        }
    }
    Ok(())
}

/// The official compiler wants a `return` even where all paths fail, or give unit.
fn end_in_return(body: &mut Block, result: &Type) {
    if *result == Type::unit() {
        xpile_passes::drop_returns(body);
        body.push(Stmt::give(Expr::unit()));
    } else if body.iter().any(Stmt::always_fails) {
        let span = body.last().map(|last| last.span).unwrap_or_default();
        let failure = |error| Expr::new(ExprKind::Fail(Box::new(error)), result.clone(), span);
        if let Some(last) = body.last_mut()
            && let StmtKind::Fail(error) = &mut last.kind
        {
            last.kind = StmtKind::Return(failure(error.take()));
        } else {
            body.push(Stmt::give(failure(Expr::string("NEVER"))));
        }
    }
}

struct Inliner<'a> {
    functions: Vec<Function>,
    effects: &'a FunctionEffects,
    /// The result of the function being rewritten, if one is.
    caller: Option<Type>,
    inlined: Vec<FunctionId>,
}

impl VisitMut for Inliner<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        walk_mut::expr(self, expr);
        let ExprKind::Call(id, arguments) = &mut expr.kind else { return };
        let (id, is_void) = (*id, expr.ty == Type::unit());
        let Some(callee) = self.functions.get(id.0) else { return };
        let is_nested = self
            .caller
            .as_ref()
            .is_some_and(|caller| has_effects(self.effects, id) || is_void && *caller == Type::unit());
        if is_nested || !is_void && self.effects.of_function(id).reads_operations {
            let described = super::commented(callee.comments.clone(), Vec::new());
            *expr =
                xpile_passes::inlined(callee, std::mem::take(arguments), self.effects).after(described).at(expr.span);
            self.inlined.push(id);
        } else if is_void {
            let span = expr.span;
            *expr = Expr::unit().after(vec![Stmt::new(StmtKind::Eval(expr.take()), span)]);
        }
    }
}
