//! Rewrites a contract into the part of the IR that Archetype can say, and that its official compiler builds rightly.

mod assets;
mod conditions;
mod constructor;
mod conversions;
mod events;
mod functions;
mod idioms;
mod initial;
mod lambdas;
mod loops;
mod michelson;
mod nested;
mod operations;
mod ordering;
mod parameters;
mod patterns;
mod places;
mod scopes;
mod signatures;
mod storage;
mod tidy;
mod variants;

use std::collections::HashSet;

use xpile_ir::visit::{Visit, walk};
use xpile_ir::{Block, Contract, Diagnostic, Expr, ExprKind, Literal, Local, LocalId, Op, Place, Root};
use xpile_passes::Lifting;

use crate::Compiler;
pub use functions::has_effects;
pub use initial::{initial_value, value_of};
pub use michelson::is_readable;
pub use parameters::{header_fields, may_hide};
pub use storage::metadata_clause;
pub use variants::shows_enum;

pub fn contract(
    source: &Contract,
    compiler: &dyn Compiler,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Contract, Vec<Diagnostic>> {
    let mut contract = source.clone();
    functions::let_inlined_ones_go(&mut contract);
    xpile_passes::call_directly(&mut contract);
    functions::inline_lookups(&mut contract);
    parameters::replace_aliases(&mut contract);
    initial::evaluate_constants(&mut contract);
    constructor::run(&mut contract, warnings)?;
    parameters::remove_unread(&mut contract, |_, parameter| parameter.value.is_some() && !parameter.is_default);
    parameters::lead_storage(&mut contract);
    conditions::rewrite(&mut contract);
    idioms::rewrite(&mut contract);
    loops::rewrite(&mut contract);
    operations::rewrite(&mut contract);
    assets::introduce(&mut contract);
    places::through_entries(&mut contract);
    lambdas::rewrite(&mut contract, compiler)?;
    initial::make_writable(&mut contract, compiler, warnings);
    nested::sort(&mut contract);
    initial::name_initial_lambdas(&mut contract);
    michelson::rewrite(&mut contract, warnings);
    variants::rewrite(&mut contract, warnings);
    signatures::unwrap_lone_fields(&mut contract);
    storage::arrange(&mut contract, warnings);
    functions::rewrite(&mut contract)?;
    events::declare(&mut contract);
    signatures::rewrite(&mut contract)?;
    places::within_reach(&mut contract);
    let effectful = functions::effectful(&contract);
    let assets = contract.assets.clone();
    let is_row = |expr: &Expr| crate::write::row_lookup(expr, &assets).is_some();
    xpile_passes::lift(&mut contract, false, &|expr| {
        if is_row(expr) { Lifting::Stay } else { lifting(expr, &effectful) }
    });
    places::within_reach(&mut contract);
    patterns::rewrite(&mut contract);
    tidy::contract(&mut contract);
    scopes::rewrite(&mut contract);
    xpile_passes::remove_unused_helpers(&mut contract);
    if cfg!(debug_assertions) {
        xpile_passes::validate(&contract)?;
    }
    functions::end_in_returns(&mut contract);
    Ok(contract)
}

fn lifting(expr: &Expr, effectful: &[bool]) -> Lifting {
    match &expr.kind {
        ExprKind::Call(function, _) if effectful.get(function.0) == Some(&true) => Lifting::Bind,
        ExprKind::Comprehension(each) if !operations::is_plain_map(each, &expr.ty) => Lifting::Branch,
        ExprKind::Unwrap { value, .. } if matches!(value.kind, ExprKind::Take(..)) => Lifting::Bind,
        ExprKind::Unwrap { .. } if !crate::write::is_implicit_unwrap(expr) => Lifting::Prefer,
        _ => Lifting::Stay,
    }
}

/// Whether failing with `error` is the same as failing with Archetype's own `code`.
pub fn is_error(error: &Expr, code: &str) -> bool {
    is_unspecified(error) || *error == Expr::string(code)
}

pub fn is_unspecified(error: &Expr) -> bool {
    matches!(error.kind, ExprKind::Literal(Literal::Line(_)))
}

/// The variables that are changed after their declaration.
pub fn assigned(contract: &Contract) -> HashSet<LocalId> {
    struct Finder(HashSet<LocalId>);
    impl Visit for Finder {
        fn place(&mut self, place: &Place) {
            if let Root::Local(local) = &place.root {
                self.0.insert(local.id);
            }
            walk::place(self, place);
        }
    }
    let mut finder = Finder(HashSet::new());
    walk::contract(&mut finder, contract);
    finder.0
}

/// Whether writing the expression twice costs nothing to run and little to read.
fn is_simple(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Literal(_)
        | ExprKind::Local(_)
        | ExprKind::Storage
        | ExprKind::Constant(_)
        | ExprKind::Parameter(_) => true,
        ExprKind::Op(op, operands) => {
            operands.is_empty() && matches!(op, Op::Sender | Op::Source | Op::SelfAddress | Op::Amount | Op::Now)
        }
        ExprKind::Field(record, _) => is_simple(record),
        _ => false,
    }
}

/// An expression that can be read several times, after what is added to `before`.
fn shared(name: &str, value: Expr, before: &mut Block) -> Expr {
    if is_simple(&value) {
        return value;
    }
    let local = Local::temporary(name, value.ty.clone());
    before.push(local.bind(value));
    local.read()
}

/// The body of every entrypoint, view and function.
fn bodies(contract: &mut Contract) -> impl Iterator<Item = &mut Block> {
    let entrypoints = contract.entrypoints.iter_mut().map(|entrypoint| &mut entrypoint.body);
    let views = contract.views.iter_mut().map(|view| &mut view.body);
    entrypoints.chain(views).chain(contract.functions.iter_mut().map(|function| &mut function.body))
}

/// `block`, as what stands for a statement that had these comments.
fn commented(comments: xpile_ir::Comments, mut block: Block) -> Block {
    if block.is_empty() && !comments.is_empty() {
        block.push(xpile_ir::Stmt::new(xpile_ir::StmtKind::Pass, xpile_ir::Span::default()));
    }
    if let Some(first) = block.first_mut() {
        first.comments.absorb(comments);
    }
    block
}
