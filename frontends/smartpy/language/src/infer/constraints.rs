//! Typing rules that must wait until more is known, and the choices made when nothing more will be.

use xpile_ir::{Diagnostic, Span};

use super::types::{Former, Shape, Ty, Types};
use crate::tree::{Binary, Effects, Scalar, StorageAccess};

pub(super) struct Constraint {
    pub rule: Rule,
    pub span: Span,
    /// It comes from a neighbour or a hint, whose faults are not the contract's.
    pub advisory: bool,
}

pub(super) enum Rule {
    /// An operator whose result depends on the types of its operands.
    Arithmetic { op: Binary, left: Ty, right: Ty, result: Ty },
    /// `-x` or `~x`: an `int` from any number, else the operand's type.
    Opposite { operand: Ty, result: Ty },
    /// `key in collection`
    Member { collection: Ty, key: Ty },
    /// A function mapped over a list, an option or a map.
    Mapped { over: Ty, item: Ty, body: Ty, result: Ty },
    /// A call of a lambda, from code that is allowed these effects on this storage.
    Invoke { effects: Ty, allowed: Effects, storage: Ty, caller: &'static str },
    /// A bare number here is a `nat`.
    NatIfNumber(Ty),
}

type Progress = Result<bool, Diagnostic>;

/// Solves every constraint. When all are stuck, the first that can makes a choice.
pub(super) fn solve(types: &mut Types, pending: &mut Vec<Constraint>, choose: bool, errors: &mut Vec<Diagnostic>) {
    loop {
        let before = pending.len();
        pending.retain(|constraint| match constraint.step(types) {
            Ok(solved) => !solved,
            Err(error) => {
                errors.extend((!constraint.advisory).then_some(error));
                false
            }
        });
        if pending.len() == before && !(choose && make_choice(types, pending)) {
            return;
        }
    }
}

/// The choices of `nat` are forced, so they come first, and together.
fn make_choice(types: &mut Types, pending: &[Constraint]) -> bool {
    let mut chose = false;
    for constraint in pending {
        if let Rule::NatIfNumber(ty) = constraint.rule {
            chose |= matches!(types.shape(ty), Shape::Number) && become_scalar(types, ty, Scalar::Nat);
        }
    }
    chose || pending.iter().any(|constraint| constraint.choose(types))
}

/// Settles `ty` if it is still open. Tells whether that changed it.
fn become_scalar(types: &mut Types, ty: Ty, scalar: Scalar) -> bool {
    let wanted = types.scalar(scalar);
    matches!(types.shape(ty), Shape::Unknown | Shape::Number) && types.unify(ty, wanted).is_ok()
}

impl Constraint {
    /// Tells whether the constraint is done with.
    pub fn step(&self, types: &mut Types) -> Progress {
        let span = self.span;
        match self.rule {
            Rule::Arithmetic { op, left, right, result } => arithmetic(types, op, [left, right], result, span),
            Rule::Opposite { operand, result } => {
                let ty = match types.shape(operand) {
                    Shape::Unknown => return Ok(false),
                    Shape::Number | Shape::Scalar(Scalar::Nat) => types.scalar(Scalar::Int),
                    _ => operand,
                };
                types.expect(ty, result, span).map(|()| true)
            }
            Rule::Member { collection, key } => match (types.shape(collection), &types.parts(collection)[..]) {
                (Shape::Unknown, _) => Ok(false),
                (Shape::Built(Former::Set, _), [known]) | (Shape::Built(Former::Map, _), [_, known, _]) => {
                    types.expect(key, *known, span).map(|()| true)
                }
                _ => Err(Diagnostic::error(span, format!("cannot look for a key in `{}`", types.describe(collection)))
                    .help("only a set, a map or a big map has keys")),
            },
            Rule::Mapped { over, item, body, result } => {
                let (given, mapped) = match (types.shape(over), &types.parts(over)[..]) {
                    (Shape::Unknown, _) => return Ok(false),
                    (&Shape::Built(former @ (Former::List | Former::Option), _), [given]) => {
                        (*given, types.built(former, [body]))
                    }
                    (Shape::Built(Former::Map, _), &[size, key, value]) => {
                        let entry = types.record([("key".into(), key), ("value".into(), value)], span);
                        (entry, types.built(Former::Map, [size, key, body]))
                    }
                    _ => return Err(not_a_list(types, over, span)),
                };
                types.expect(given, item, span)?;
                types.expect(mapped, result, span).map(|()| true)
            }
            Rule::Invoke { effects, allowed, storage, caller } => {
                let Shape::Built(Former::Effects(needed), parts) = types.shape(effects).clone() else {
                    return Ok(false);
                };
                check_effects(needed, allowed, caller, span)?;
                match parts.first() {
                    Some(used) if needed.storage != StorageAccess::None => types.expect(*used, storage, span)?,
                    _ => {}
                }
                Ok(true)
            }
            Rule::NatIfNumber(ty) => Ok(!matches!(types.shape(ty), Shape::Unknown | Shape::Number)),
        }
    }

    fn choose(&self, types: &mut Types) -> bool {
        match self.rule {
            Rule::Arithmetic { left, right, result, op } => {
                let is_nat = |ty| matches!(types.shape(ty), Shape::Scalar(Scalar::Nat));
                let is_int = |ty| matches!(types.shape(ty), Shape::Scalar(Scalar::Int));
                let wants_nat = match op {
                    Binary::Ediv => !quotient(types, result).is_some_and(is_int) || is_int(left) || is_int(right),
                    _ => is_nat(result),
                };
                let scalar = if wants_nat && op != Binary::Mod { Scalar::Nat } else { Scalar::Int };
                let open = [left, right].into_iter().find(|ty| matches!(types.shape(*ty), Shape::Number));
                open.is_some_and(|ty| become_scalar(types, ty, scalar))
            }
            Rule::Opposite { operand, result } => {
                !matches!(types.shape(result), Shape::Unknown) && types.unify(operand, result).is_ok()
            }
            Rule::Mapped { over, item, .. } => {
                let list = types.built(Former::List, [item]);
                types.unify(over, list).is_ok()
            }
            Rule::NatIfNumber(ty) => become_scalar(types, ty, Scalar::Nat),
            Rule::Member { .. } | Rule::Invoke { .. } => false,
        }
    }
}

/// The type of the quotient in the result of `sp.ediv`.
fn quotient(types: &Types, result: Ty) -> Option<Ty> {
    types.parts(*types.parts(result).first()?).first().copied()
}

pub(super) fn not_a_list(types: &Types, over: Ty, span: Span) -> Diagnostic {
    let error = Diagnostic::error(span, format!("expected a list, found `{}`", types.describe(over)));
    match (types.shape(over), types.parts(over).first().map(|size| types.shape(*size))) {
        (Shape::Built(Former::Map, _), Some(Shape::Built(Former::Big, _))) => {
            error.help("a big map cannot be iterated; keep its keys in a set")
        }
        (Shape::Built(Former::Map, _), _) => error.help("walk a map's `.items()`, `.keys()` or `.values()`"),
        (Shape::Built(Former::Set, _), _) => error.help("walk a set's `.elements()`"),
        _ => error,
    }
}

pub(super) fn check_effects(needed: Effects, allowed: Effects, caller: &str, span: Span) -> Result<(), Diagnostic> {
    let (deed, option) = match needed.storage {
        _ if needed.operations && !allowed.operations => ("emit operations", "with_operations=True"),
        access if access <= allowed.storage => return Ok(()),
        StorageAccess::ReadWrite => ("change the storage", r#"with_storage="read-write""#),
        _ => ("read the storage", r#"with_storage="read-only""#),
    };
    let error = Diagnostic::error(span, format!("{caller} cannot {deed}"));
    Err(match caller {
        super::FUNCTION => error.help(format!("declare it `{option}` in its decorator")),
        _ => error.help("do that in an entrypoint"),
    })
}

fn arithmetic(types: &mut Types, op: Binary, [left, right]: [Ty; 2], result: Ty, span: Span) -> Progress {
    use Scalar::{BlsFr, BlsG1, BlsG2, Int, Mutez, Nat, Timestamp};
    let shapes = (types.shape(left).clone(), types.shape(right).clone());
    let forced = match (op, &shapes) {
        (Binary::MixedMul, (Shape::Scalar(Mutez), _)) | (Binary::Ediv, (Shape::Scalar(Mutez), Shape::Number)) => {
            become_scalar(types, right, Nat)
        }
        (Binary::MixedMul, (_, Shape::Scalar(Mutez))) => become_scalar(types, left, Nat),
        (Binary::Ediv, (_, Shape::Scalar(Mutez))) => become_scalar(types, left, Mutez),
        (Binary::MixedAdd, (Shape::Scalar(Timestamp), _)) => become_scalar(types, right, Int),
        (Binary::MixedAdd, (_, Shape::Scalar(Timestamp))) => become_scalar(types, left, Int),
        (Binary::Sub | Binary::Div, (Shape::Unknown, _)) if matches!(types.shape(result), Shape::Scalar(Mutez)) => {
            become_scalar(types, left, Mutez)
        }
        _ => false,
    };
    if forced {
        return arithmetic(types, op, [left, right], result, span);
    }
    let (a, b) = match (op, shapes) {
        (Binary::Div, (Shape::Number, _)) => return types.expect(left, result, span).map(|()| true),
        (Binary::Sub | Binary::Mod, (Shape::Number, _)) => (Int, Int),
        (_, (Shape::Scalar(a), Shape::Scalar(b))) => (a, b),
        (_, (Shape::Unknown | Shape::Number, _) | (_, Shape::Unknown | Shape::Number)) => return Ok(false),
        _ => (Scalar::Never, Scalar::Never),
    };
    let mut division = |quotient, remainder| {
        let parts = [types.scalar(quotient), types.scalar(remainder)];
        let pair = types.built(Former::Tuple, parts);
        Shape::Built(Former::Option, vec![pair])
    };
    let shape = match (op, a, b) {
        (Binary::Ediv, Nat, Nat) => division(Nat, Nat),
        (Binary::Ediv, Int | Nat, Int | Nat) => division(Int, Nat),
        (Binary::Ediv, Mutez, Nat) => division(Mutez, Mutez),
        (Binary::Ediv, Mutez, Mutez) => division(Nat, Mutez),
        (Binary::MixedAdd | Binary::MixedMul | Binary::Div, Nat, Nat)
        | (Binary::Div, Mutez, Mutez)
        | (Binary::Mod, Int | Nat, Int | Nat) => Shape::Scalar(Nat),
        (_, Int | Nat, Int | Nat) | (Binary::Sub, Timestamp, Timestamp) => Shape::Scalar(Int),
        (Binary::MixedAdd | Binary::Sub | Binary::Mod, Mutez, Mutez)
        | (Binary::MixedMul, Mutez, Nat)
        | (Binary::MixedMul, Nat, Mutez) => Shape::Scalar(Mutez),
        (Binary::MixedAdd, Timestamp, Int) | (Binary::MixedAdd, Int, Timestamp) => Shape::Scalar(Timestamp),
        (Binary::MixedAdd, BlsFr | BlsG1 | BlsG2, _) if a == b => Shape::Scalar(a),
        (Binary::MixedMul, BlsFr | BlsG1 | BlsG2, BlsFr) | (Binary::MixedMul, BlsFr, Int | Nat) => Shape::Scalar(a),
        (Binary::MixedMul, Int | Nat, BlsFr) => Shape::Scalar(b),
        _ => {
            let (left, right) = (types.describe(left), types.describe(right));
            return Err(Diagnostic::error(span, format!("`{}` does not apply to `{left}` and `{right}`", op.symbol())));
        }
    };
    let ty = types.add(shape);
    types.expect(ty, result, span).map(|()| true)
}
