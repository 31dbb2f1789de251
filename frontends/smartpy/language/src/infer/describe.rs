//! Types and their clashes, in SmartPy's words.

use xpile_ir::{Diagnostic, Span};

use super::types::{Clash, Former, RowKind, Shape, Ty, Types};
use crate::tree::{Name, Scalar, StorageAccess};

/// How deep into a type a message goes.
const DEPTH: usize = 4;

impl Types {
    pub fn describe(&self, ty: Ty) -> String {
        self.text(ty, DEPTH)
    }

    /// Unifies, or says at `span` why a value of type `found` cannot stand there.
    pub fn expect(&mut self, found: Ty, expected: Ty, span: Span) -> Result<(), Diagnostic> {
        let Err(clash) = self.unify(expected, found) else { return Ok(()) };
        let (wanted, given) = (self.describe(expected), self.describe(found));
        let error = Diagnostic::error(span, format!("expected `{wanted}`, found `{given}`"));
        Err(match clash {
            Clash::Layouts => error.help("the two have different layouts; build a new value field by field"),
            Clash::Missing(row, name) => {
                let lacking = self.missing(row, &name, span);
                Diagnostic { help: lacking.help, ..error }.label(span, lacking.message)
            }
            Clash::Types(expected_part, found_part) => match (self.shape(expected_part), self.shape(found_part)) {
                (Shape::Scalar(Scalar::Nat), Shape::Scalar(Scalar::Int)) => {
                    error.help("convert an `sp.int` with `sp.as_nat` or `abs`; a difference is always an `sp.int`")
                }
                (Shape::Scalar(Scalar::Int), Shape::Scalar(Scalar::Nat)) => {
                    error.help("convert an `sp.nat` with `sp.to_int`")
                }
                (Shape::Scalar(Scalar::Mutez), Shape::Number | Shape::Scalar(Scalar::Nat)) => {
                    error.help("write an amount as `sp.mutez(1)`, and multiply one with `sp.mul`")
                }
                (Shape::Scalar(Scalar::Timestamp), Shape::Number | Shape::Scalar(Scalar::Int)) => {
                    error.help("move a timestamp with `sp.add_seconds`")
                }
                _ => error,
            },
        })
    }

    /// The error for a field or a case that `ty` cannot have.
    pub fn missing(&self, ty: Ty, name: &Name, span: Span) -> Diagnostic {
        let row = self.row(ty);
        let part = row.map_or("field or case", |row| row.kind.part());
        let names = row.into_iter().flat_map(|row| row.fields.keys()).map(|name| &**name);
        Diagnostic::error(span, format!("`{}` has no {part} `{name}`", self.describe(ty))).suggest(name, names)
    }

    fn text(&self, ty: Ty, depth: usize) -> String {
        let Some(inner) = depth.checked_sub(1) else { return "...".into() };
        let list = |parts: &[Ty]| parts.iter().map(|part| self.text(*part, inner)).collect::<Vec<_>>().join(", ");
        match self.shape(ty) {
            Shape::Unknown => "sp.unknown".into(),
            Shape::Number => "sp.int_or_nat".into(),
            Shape::Scalar(scalar) => format!("sp.{}", scalar.name()),
            Shape::Built(former, parts) => match (former, &parts[..]) {
                (Former::Map, [size, entry @ ..]) => {
                    let is_big = matches!(self.shape(*size), Shape::Built(Former::Big, _));
                    format!("sp.{}map[{}]", if is_big { "big_" } else { "" }, list(entry))
                }
                (Former::Lambda, [sides @ .., effects]) => {
                    format!("sp.lambda_({}{})", list(sides), self.effects(*effects))
                }
                (Former::Tuple, [_, _]) => format!("sp.pair[{}]", list(parts)),
                _ => format!("sp.{}[{}]", format!("{former:?}").to_lowercase(), list(parts)),
            },
            Shape::Row(row) => {
                let kind = if row.kind == RowKind::Record { "record" } else { "variant" };
                let fields = row.fields.iter().map(|(name, field)| format!("{name}={}", self.text(field.ty, inner)));
                let fields: Vec<String> = fields.chain((!row.closed).then(|| "...".into())).collect();
                format!("sp.{kind}({})", fields.join(", "))
            }
        }
    }

    fn effects(&self, effects: Ty) -> String {
        let Shape::Built(Former::Effects(effects), _) = self.shape(effects) else { return String::new() };
        let storage = match effects.storage {
            StorageAccess::None => "",
            StorageAccess::ReadOnly => r#", with_storage="read-only""#,
            StorageAccess::ReadWrite => r#", with_storage="read-write""#,
        };
        format!("{storage}{}", if effects.operations { ", with_operations=True" } else { "" })
    }
}
