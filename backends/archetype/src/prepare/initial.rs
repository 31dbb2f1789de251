//! Initial values and constants. The official compiler evaluates little, so the rest is evaluated here;
//! and what it cannot even take written out becomes a parameter of the contract.

use xpile_ir::visit::{RewriteExprs, Visit, VisitMut, walk, walk_mut};
use xpile_ir::{
    Change, Comments, ConstantId, Contract, Diagnostic, Expr, ExprKind, Literal, Op, Parameter, ParameterId, Place,
    Root, Step, Stmt, StmtKind, TypeKind as T,
};
use xpile_passes::Evaluator;

use crate::Compiler;

/// The field that a statement of `Contract::init` sets whole, and the value.
pub fn initial_value(stmt: &Stmt) -> Option<(usize, &Expr)> {
    let StmtKind::Assign(Place { root: Root::Storage, path, .. }, Change::Set(value)) = &stmt.kind else { return None };
    if let [Step::Field(field)] = path.as_slice() { Some((*field, value)) } else { None }
}

/// Leaves `Contract::init` with one value for each field, and the rows of assets.
pub fn evaluate(contract: &mut Contract) -> Result<(), Vec<Diagnostic>> {
    let known = contract.clone();
    let mut evaluator = Evaluator::new(&known);
    let defaults = contract.parameters.iter_mut().filter_map(|parameter| parameter.value.as_mut());
    for value in contract.constants.iter_mut().map(|constant| &mut constant.value).chain(defaults) {
        if !is_writable(value, &known)
            && let Some(evaluated) = evaluator.constant(value).filter(|new| new.ty == value.ty)
        {
            *value = evaluated.at(value.span);
        }
    }
    let count = contract.storage_fields().len();
    let mut set: Vec<usize> = contract.init.iter().filter_map(initial_value).map(|(field, _)| field).collect();
    set.sort_unstable();
    let only_sets = contract.init.iter().all(|stmt| initial_value(stmt).is_some() || stmt.kind == StmtKind::Pass);
    let is_plain = !contract.assets.is_empty() || only_sets && set.into_iter().eq(0..count);
    if is_plain && contract.init.iter().filter_map(initial_value).all(|(_, value)| is_writable(value, contract)) {
        return Ok(());
    }
    let mut lowered = known.clone();
    xpile_passes::lower::all(&mut lowered);
    let values = xpile_passes::initial_storage(&lowered)?;
    let storage = Place::storage(contract.storage.clone());
    if !is_plain {
        let mut comments = AllComments(Comments::default());
        comments.block(&contract.init);
        let values = values.into_iter().enumerate().map(|(field, value)| storage.clone().field(field).set(value));
        contract.init = super::commented(comments.0, values.collect());
        return Ok(());
    }
    let known = contract.clone();
    for stmt in &mut contract.init {
        let Some((field, written)) = initial_value(stmt).filter(|(_, value)| !is_writable(value, &known)) else {
            continue;
        };
        let is_asset = known.assets.iter().any(|asset| asset.field == field);
        if let Some(value) = values.get(field).filter(|value| value.ty == written.ty && !is_asset) {
            stmt.kind = storage.clone().field(field).set(value.clone().at(written.span)).kind;
        }
    }
    Ok(())
}

struct AllComments(Comments);

impl Visit for AllComments {
    fn stmt(&mut self, stmt: &Stmt) {
        self.0.above.extend(stmt.comments.above.iter().chain(&stmt.comments.beside).cloned());
        walk::stmt(self, stmt);
    }
}

/// Inlines the constants that cannot be declared, and takes parameters for such initial values.
pub fn make_writable(contract: &mut Contract, compiler: &dyn Compiler, warnings: &mut Vec<Diagnostic>) {
    let known = contract.clone();
    walk_mut::contract(&mut Inliner(&known), contract);
    drop_constants(contract, |value| !is_writable(value, &known));
    for parameter in &mut contract.parameters {
        parameter.value.take_if(|value| !is_writable(value, &known));
    }
    let mut init = std::mem::take(&mut contract.init);
    for stmt in &mut init {
        let Some((field, value)) = initial_value(stmt) else { continue };
        let is_special = known.assets.iter().any(|asset| asset.field == field)
            || matches!(value.kind, ExprKind::Op(Op::SaplingEmptyState, _));
        let Some(name) = known
            .storage_fields()
            .get(field)
            .map(|field| &field.name)
            .filter(|_| !is_special && !is_writable(value, contract))
        else {
            continue;
        };
        let literal =
            super::lambdas::compiled(value, contract, compiler).map(|node| xpile_michelson::text::print(&node));
        let help = literal.map_or("compute its value, and give it at origination".into(), |literal| {
            format!("give it this value at origination: {literal}")
        });
        warnings.push(
            Diagnostic::warning(
                value.span,
                format!("Archetype cannot write the initial value of `{name}`, which becomes a parameter"),
            )
            .help(help),
        );
        let (ty, span, comments) = (value.ty.clone(), value.span, Comments::default());
        let parameter = Expr::new(ExprKind::Parameter(ParameterId(contract.parameters.len())), ty.clone(), span);
        contract.parameters.push(Parameter { name: name.clone(), ty, value: None, is_default: false, comments, span });
        stmt.kind = Place::storage(contract.storage.clone()).field(field).set(parameter).kind;
    }
    contract.init = init;
}

struct Inliner<'a>(&'a Contract);

impl VisitMut for Inliner<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        let value = match expr.kind {
            ExprKind::Constant(id) => self.0.constants.get(id.0).map(|constant| &constant.value),
            ExprKind::Parameter(id) => self.0.parameters.get(id.0).and_then(|parameter| parameter.value.as_ref()),
            _ => None,
        };
        match value.filter(|value| !is_writable(value, self.0)) {
            Some(value) => {
                *expr = value.refreshed().at(expr.span);
                self.expr(expr);
            }
            None => walk_mut::expr(self, expr),
        }
    }
}

fn drop_constants(contract: &mut Contract, is_dropped: impl Fn(&Expr) -> bool) {
    let mut new_ids = Vec::new();
    for constant in std::mem::take(&mut contract.constants) {
        new_ids.push(ConstantId(contract.constants.len()));
        if is_dropped(&constant.value) {
            contract.closing_comments.absorb(constant.comments);
        } else {
            contract.constants.push(constant);
        }
    }
    let mut renumber = RewriteExprs(|expr: &mut Expr| {
        if let ExprKind::Constant(id) = &mut expr.kind {
            *id = new_ids.get(id.0).copied().unwrap_or(*id);
        }
    });
    walk_mut::contract(&mut renumber, contract);
}

/// Whether the official compiler makes the right Michelson literal of this.
pub fn is_writable(value: &Expr, contract: &Contract) -> bool {
    let all = |parts: &[Expr]| parts.iter().all(|part| is_writable(part, contract));
    match &value.kind {
        ExprKind::Literal(Literal::Michelson(_)) => false,
        ExprKind::Literal(Literal::Rational(numerator, denominator)) => {
            num_integer::Integer::gcd(numerator, denominator) == 1.into() && *denominator != 0.into()
        }
        ExprKind::Literal(Literal::String(text)) => *value.ty.kind() != T::Address || !text.contains('%'),
        ExprKind::Literal(_) | ExprKind::Lambda(_) | ExprKind::Constant(_) | ExprKind::Parameter(_) => true,
        ExprKind::Case(_, payload) => is_writable(payload, contract),
        ExprKind::Tuple(parts) | ExprKind::Record(parts) => all(parts),
        ExprKind::List(items) => {
            all(items) && (matches!(value.ty.kind(), T::List(_)) || sorts_rightly(items.iter(), contract))
        }
        ExprKind::Map(entries) => {
            entries.iter().all(|(key, value)| is_writable(key, contract) && is_writable(value, contract))
                && (matches!(value.ty.kind(), T::IterableBigMap(..))
                    || sorts_rightly(entries.iter().map(|(key, _)| key), contract))
        }
        ExprKind::Op(op, operands) => {
            let is_arithmetic = matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Neg | Op::ToInt | Op::Concat)
                && operands.iter().all(is_plain_operand);
            let is_open = |part: &Expr| matches!(part.kind, ExprKind::Parameter(_));
            (is_arithmetic || *value.ty.kind() == T::Rational) && !value.any(is_open) && all(operands)
        }
        _ => false,
    }
}

fn is_plain_operand(operand: &Expr) -> bool {
    matches!(operand.ty.kind(), T::Int | T::Nat | T::String | T::Duration | T::Rational)
}

/// The official compiler keeps repeated keys, sorts addresses as text, and stops at records.
fn sorts_rightly<'a>(keys: impl ExactSizeIterator<Item = &'a Expr>, contract: &Contract) -> bool {
    if keys.len() < 2 {
        return true;
    }
    let mut evaluator = Evaluator::new(contract);
    let Some(keys) = keys.map(|key| evaluator.constant(key)).collect::<Option<Vec<Expr>>>() else { return false };
    let has = |wanted: &dyn Fn(&Expr) -> bool| keys.iter().any(|key| key.any(wanted));
    let starts = |part: &Expr, prefix| {
        *part.ty.kind() == T::Address
            && matches!(&part.kind, ExprKind::Literal(Literal::String(text)) if text.starts_with(prefix))
    };
    let is_unsorted = |part: &Expr| {
        matches!(part.ty.kind(), T::Record(_) | T::Variant(_) | T::Option(_) | T::Key | T::Signature | T::ChainId)
    };
    let is_mixed = has(&|part| starts(part, "tz")) && has(&|part| starts(part, "KT") || starts(part, "sr"));
    keys.iter().collect::<std::collections::HashSet<_>>().len() == keys.len() && !is_mixed && !has(&is_unsorted)
}
